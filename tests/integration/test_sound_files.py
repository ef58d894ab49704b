"""Sound files as people have them, and those that `render` writes."""

import struct
import subprocess

import numpy as np
import pytest

from harness.analysis import read_sdif, succeed
from harness.programs import PARTIALD, ROOT, run, sample
from harness.sound import RATE, during, level, pitches, read_wav, snr, tone, write_wav

# A constant 1, amplitude-modulated by the first input.
THROUGH = "0 /bank/set 0 0 1 0.25\n0 /bank/mod 0 am 0 1\n"
TONE = 0.5 * tone(440, RATE)
VBR = ROOT / "tests/integration/stored/vbr-no-length.mp3"  # 3 s, made by `lame -t -V2`


@pytest.fixture(params=["name", "pipe"])
def hear(request, tmp_path):
    """Gives the first channel of a file as `render --input` reads it, and what was logged."""
    def samples_of(data, ending="", rate=RATE):
        path, piped = tmp_path / f"heard{ending}", request.param == "pipe"
        path.write_bytes(data)
        result = run(*render_through(tmp_path, "-" if piped else path), "--rate", rate,
                     input=data if piped else b"", text=False)
        assert result.returncode == 0, result.stderr
        return read_wav(tmp_path / "through.wav")[1][:, 0] - 1, result.stderr.decode()
    return samples_of


def render_through(folder, source):
    (folder / "through.score").write_text(THROUGH)
    return [PARTIALD, "render", folder / "through.score", "-o", folder / "through.wav", "--input", source,
            "--channels", "1", "-s", "bank.smoothing=0", "-s", "output.limiter=off"]


@pytest.fixture
def encode(render, tmp_path):
    def file_of(ending, freq=440, seconds=1, **options):
        render.output = tmp_path / f"encoded{ending}"
        result = render.attempt(f"0 /bank/set 0 {freq} 0.5", duration=seconds, bank_smoothing=0, **options)
        assert result.returncode == 0, result.stderr
        return render.output.read_bytes()
    return file_of


def by_sox(tmp_path, ending):
    path = tmp_path / f"sox{ending}"
    run("sox", "-D", write_wav(tmp_path / "tone.wav", TONE), "-b", 16, path).check_returncode()
    return path.read_bytes()


def patched(data, at, new):
    return data[:at] + new + data[at + len(new):]


@pytest.mark.parametrize("ending", [".wav", ".aiff", ".au", ".flac", ".caf", ".w64"])
def test_every_lossless_format_by_name_and_through_a_pipe(hear, tmp_path, ending):
    sound, log = hear(by_sox(tmp_path, ending), ending)
    assert snr(sound, TONE) > 80 and "warning" not in log


@pytest.mark.parametrize("ending, chunk, size, warning", [
    (".wav", b"data", bytes(4), True), (".wav", b"data", b"\xff" * 4, False),
    (".wav", b"data", struct.pack("<I", 0x7FFFF000), False),
    (".aiff", b"SSND", bytes(4), True), (".aiff", b"SSND", struct.pack(">I", 8), True),
    (".caf", b"data", b"\xff" * 8, False), (".caf", b"data", struct.pack(">Q", 4), True)], ids=range(7))
def test_a_header_without_its_length(hear, tmp_path, ending, chunk, size, warning):
    data = by_sox(tmp_path, ending)
    data = patched(data, data.index(chunk) + 4, size)
    sound, log = hear(data if ending == ".caf" else patched(data, 4, size), ending)
    assert snr(sound, TONE) > 80 and ("states no length" in log) == warning


@pytest.mark.parametrize("kind", ["wav", "aiff", "au", "flac", "caf", "w64"])
def test_what_sox_writes_to_a_pipe(hear, kind):
    data = run("sox", "-D", "-t", "f32", "-r", RATE, "-c", 1, "-", "-b", 16, "-t", kind, "-",
               input=TONE.astype("f4").tobytes(), text=False).stdout
    sound, log = hear(data)
    assert snr(sound, TONE) > 80 and "warning" not in log


def test_flac_from_a_streaming_encoder(hear, tmp_path):
    assert snr(hear(patched(by_sox(tmp_path, ".flac"), 22, bytes(4)))[0], TONE) > 80


def test_a_wrong_length_is_named(hear, tmp_path):
    data = by_sox(tmp_path, ".wav")
    sound, log = hear(data[:-RATE])
    assert snr(sound, TONE[:RATE // 2]) > 80 and "cut short, with 48000 of its 96000 bytes" in log
    sound, log = hear(data + data[-9000:])
    assert snr(sound, TONE) > 80 and "9000 bytes follow the length" in log
    sound, log = hear(data + b"LIST" + struct.pack("<I", 9000) + b"x" * 9000)
    assert snr(sound, TONE) > 80 and "warning" not in log


def test_chunks_after_no_samples_are_no_sound(tmp_path):
    path = write_wav(tmp_path / "empty.wav", [])
    path.write_bytes(path.read_bytes() + b"LIST\x10\0\0\0" + b"x" * 16)
    assert "no samples" in run(PARTIALD, "analyze", path, "-o", tmp_path / "out.sdif").stderr


ID3V2 = b"ID3\3\0\0\0\0\1\0" + b"\xff\xfb\x90\0" * 32
ID3V1 = b"TAG" + b" " * 125


@pytest.mark.parametrize("ending, before, after", [
    (".ogg", b"", b""), (".opus", b"", b""), (".mp3", b"", b""), (".mp3", ID3V2, ID3V1),
    (".wav", b"", b""), (".aiff", b"", b""), (".flac", b"", b"")], ids=range(7))
def test_joined_files_are_one_sound(hear, encode, ending, before, after):
    sound, log = hear(b"".join(before + encode(ending, freq) + after for freq in (440, 660, 550)), ending)
    assert len(sound) == 3 * RATE and "arning" not in log
    for second, freq in enumerate((440, 660, 550)):
        assert snr(during(sound, second + 0.1, second + 0.9), 0.5 * tone(freq, 38400, start=4800)) > 25


@pytest.mark.parametrize("ending", [".ogg", ".mp3"])
def test_a_joined_file_of_another_rate_is_named(hear, encode, ending):
    sound, log = hear(encode(ending) + encode(ending, rate=44100), ending)
    assert len(sound) == RATE and "only its first 1.00 s are read" in log and "another rate" in log


@pytest.mark.parametrize("copies", [1, 2])
def test_an_mp3_that_does_not_state_its_length(hear, copies):
    sound, log = hear(VBR.read_bytes() * copies, ".mp3", 44100)
    assert len(sound) / 44100 == pytest.approx(3.04 * copies, abs=0.04) and "arning" not in log
    assert pitches(sound[-20000:-8000], 44100) == pytest.approx(pitches(sound[8000:20000], 44100), abs=0.1)


def test_analyze_reads_all_of_such_an_mp3(tmp_path):
    assert succeed(VBR, "-o", tmp_path / "out.sdif") == ""
    assert max(time for time, rows in read_sdif(tmp_path / "out.sdif") if len(rows)) > 2.95


@pytest.mark.parametrize("name", ["piano.flac", "clarinet.aiff"])
def test_real_recordings_read_as_sox_reads_them(hear, name):
    path = sample(f"sound/{name}")
    wanted = np.frombuffer(run("sox", path, "-t", "f32", "-", "remix", 1, text=False).stdout, "f4")
    assert snr(hear(path.read_bytes(), rate=int(run("soxi", "-r", path).stdout))[0], wanted) > 80


@pytest.mark.parametrize("kind", ["wav", "flac", "caf", "ogg"])
def test_an_endless_pipe_ends_with_the_duration(tmp_path, kind):
    words = f"sox -V0 -n -r {RATE} -t {kind} - synth 100000 sine 440 vol 0.5".split()
    with subprocess.Popen(words, stdout=subprocess.PIPE) as source:
        result = run(*render_through(tmp_path, "-"), "--duration", 2, stdin=source.stdout)
        source.kill()
    assert (result.returncode, result.stderr) == (0, "")
    assert snr(read_wav(tmp_path / "through.wav")[1][RATE:, 0] - 1, TONE) > 25


def test_a_pipe_that_stays_open_need_give_only_enough(tmp_path):
    words = [*map(str, render_through(tmp_path, "-")), "--duration", "0.1"]
    with subprocess.Popen(words, stdin=subprocess.PIPE) as job:
        job.stdin.write(by_sox(tmp_path, ".wav")[:10000])
        job.stdin.flush()
        assert job.wait(60) == 0
    assert snr(read_wav(tmp_path / "through.wav")[1][:, 0] - 1, TONE[:4800]) > 80


def test_what_is_past_the_limits_is_refused_at_once(encode, tmp_path):
    with subprocess.Popen(["yes"], stdout=subprocess.PIPE) as source:
        result = run(PARTIALD, "analyze", "-", "-o", tmp_path / "out.sdif", stdin=source.stdout)
        source.kill()
    assert result.returncode == 1 and "cannot be read as sound" in result.stderr
    for ending in (".mp3", ".opus"):
        (tmp_path / "many").write_bytes(encode(ending, seconds=0.06) * 4097)
        result = run(PARTIALD, "analyze", tmp_path / "many", "-o", tmp_path / "out.sdif")
        assert result.returncode == 1 and "limit of 4096 sounds" in result.stderr


def test_a_wav_that_was_named_mp3_is_still_read(hear, tmp_path):
    assert snr(hear(by_sox(tmp_path, ".wav"), ".mp3")[0], TONE) > 80


@pytest.mark.parametrize("ending, mark", [
    (".MP3", b"Xing"), (".ogg", b"\1vorbis"), (".opus", b"OpusHead"), (".au", b".snd"), (".rf64", b"RF64")])
def test_the_output_is_what_its_name_says(encode, ending, mark):
    data = encode(ending)
    assert mark in data[:64] and not data.startswith(b"RIFF")


def test_another_program_plays_our_vorbis(render, encode):
    encode(".ogg")
    decoded = np.frombuffer(run("sox", render.output, "-t", "f32", "-", text=False).stdout, "f4")
    assert len(decoded) == RATE and level(decoded, 440) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("name, options, cause", [
    ("a.m4a", {}, "must end in .wav"), ("a.mp3", {"bits": 16}, "leave out --bits"),
    ("a.mp3", {"channels": 3}, "1 or 2 channels"), ("a.mp3", {"rate": 96000}, "48000"),
    ("a.opus", {"rate": 44100}, "48000"), ("a.ogg", {"rate": 384000}, "up to 200000 Hz"),
    ("a.ogg", {"rate": 200001}, "up to 200000 Hz"), ("a.flac", {"rate": 70001}, "multiples of 10")])
def test_an_output_that_cannot_be_written_is_refused(render, tmp_path, name, options, cause):
    render.output = tmp_path / name
    assert cause in render.refusal("0 /bank/set 0 440 0.5", **options) and not render.output.exists()


def test_vorbis_is_written_at_its_highest_rate(render, tmp_path):
    render.output = tmp_path / "a.ogg"
    assert render.attempt("0 /bank/set 0 440 0.5", rate=200000, duration=0.1).returncode == 0
    assert run("soxi", "-r", render.output).stdout == "200000\n"


def test_an_ending_that_names_no_format_gives_wav_and_says_so(render, tmp_path):
    render.output = tmp_path / "take.tmp"
    assert render("0 /bank/set 0 440 0.5", duration=0.01).any() and "written as WAV" in render.result.stderr


@pytest.mark.parametrize("ending", [".wav", ".aiff", ".flac", ".caf"])
@pytest.mark.parametrize("bits", [16, 24])
def test_integers_are_rounded_and_clipped(render, tmp_path, ending, bits):
    score, full = "0 /bank/set 0 97 1.1", 2**(bits - 1)
    exact = np.array(render(score, duration=0.1), float)
    render.output = tmp_path / f"whole{ending}"
    assert render.attempt(score, duration=0.1, bits=bits).returncode == 0
    written = np.frombuffer(run("sox", render.output, "-t", "s32", "-", text=False).stdout, "i4")
    assert np.array_equal(written >> 32 - bits, np.clip(np.rint(exact * full), -full, full - 1))
