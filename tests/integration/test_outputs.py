"""Channels and slots on outputs of their own, and the limiter's look-ahead."""

import signal

import numpy as np
import pytest

from harness import tracks
from harness.midi import cc, on, score
from harness.programs import Daemon, run
from harness.sound import RATE, decibels, during, key_hz, largest_step, level, snr

GM_ON = bytes.fromhex("f07e7f0901f7")
SWELL = "0 /bank/set 0 55 0.7\n0 /bank/set 1 56 0.7\n"


def sounding(sound):
    return np.flatnonzero(np.any(sound, 0)).tolist()


@pytest.mark.parametrize("patch", ["sine", "strings", "piano", "drums"])
@pytest.mark.parametrize("output, wanted", [(0, [0, 1]), (3, [3, 4]), (5, [5])])
def test_a_channel_on_its_own_outputs_leaves_the_others_at_zero(render, patch, output, wanted):
    notes = [(0, GM_ON), (0.01, on(38, 100, 2)), (0.05, on(57, 100, 2))]
    options = {"patch": patch, "channels": 6, "duration": 0.3}
    live = np.array(render(score((0, f"/output/channel 2 {output}"), *notes), **options))
    assert sounding(live) == wanted
    assert np.array_equal(render(score(*notes), voices_outputs=f" 1:1 , 2:{output}", **options), live)


def test_it_pans_between_them_as_in_stereo(render):
    notes = score((0, cc(10, 30)), (0, on(50)), (0.1, cc(10, 120)))
    stereo = np.array(render(notes, patch="strings", channels=2, duration=0.3))
    assert snr(render(notes, patch="strings", channels=8, voices_outputs="1:4", duration=0.3)[:, 4:6],
               stereo) > 120


@pytest.mark.parametrize("period", [128, 37])
def test_a_sounding_note_moves_without_a_click(render, period):
    moves = [(0.1003, 2), (0.2001, 0), (0.203, 3), (0.3, -1), (0.4, 2)]
    sound = render(score((0, "/output/channel 1 0"), (0, on(45)),
                         *[(time, f"/output/channel 1 {output}") for time, output in moves]),
                   patch="sine", channels=4, duration=0.6, period=period)
    assert sounding(during(sound, 0.13, 0.2)) == [2, 3] and sounding(during(sound, 0.25, 0.3)) == [3]
    assert sounding(during(sound, 0.45, 0.6)) == [2, 3]
    assert largest_step(sound[480:]) < 1.1 * np.abs(sound).max() * 2 * np.pi * 110 / RATE
    assert level(during(sound, 0.45, 0.6)[:, 2], key_hz(45)) == pytest.approx(
        level(during(sound, 0.01, 0.1)[:, 0], key_hz(45)), rel=1e-3)


def test_a_slot_has_its_own_outputs_too(render, tmp_path):
    (tmp_path / "a.sdif").write_bytes(tracks.sdif([tracks.steady(200)]))
    sound = render("0 /track/clear 3\n0 /track/load 3 a\n0 /track/play 3\n0.1 /track/set 3 output 0\n",
                   channels=4, tracks_outputs="3:2", duration=0.2)
    assert sounding(during(sound, 0, 0.1)) == [2, 3] and sounding(during(sound, 0.13, 0.2)) == [0, 1]
    assert largest_step(sound[480:]) < 1.1 * np.abs(sound).max() * 2 * np.pi * 200 / RATE


@pytest.mark.parametrize("line", ["/output/channel 1 2", "/track/set 0 output 2", "/reverb/set output 2"])
def test_an_output_that_is_not_there_is_refused(render, line):
    assert " 2" in render.refusal(f"0 {line}", channels=2)


@pytest.mark.parametrize("options, cause", [
    ({"voices_outputs": "1:2"}, "voices.outputs: there is no output 2"),
    ({"voices_outputs": "0:1"}, "out of range (1 to 16)"),
    ({"tracks_outputs": "3"}, "expected NUMBER:OUTPUT")])
def test_and_so_is_such_a_setting(render, options, cause):
    result = render.attempt("0 /panic", channels=2, **options)
    assert result.returncode == 2 and cause in result.stderr


def test_a_state_keeps_the_mix(render):
    play = "0 /bank/set 0 440 0.1\n0 /note/on 2 60 100\n0.1 /bank/amp 0 0\n"
    options = {"channels": 4, "duration": 0.5, "bank_smoothing": 0}
    mix = ["/output/channel 2 2", "/reverb/set bank 0.5", "/reverb/set time 0.7", "/reverb/set output 1"]
    sound = np.array(render("".join(f"0 {line}\n" for line in mix + ["/state/save mix"]) + play, **options))
    assert snr(render("0 /state/load mix\n" + play, **options), sound) > 100


def test_a_reload_moves_only_what_has_changed(start, jack, tmp_path, listen):
    path = tmp_path / "config/partiald/partiald.conf"
    path.write_text("[voices]\noutputs = 1:0, 2:0\n")
    daemon = start(Daemon, channels=4, patch="sine")
    daemon.osc.send("/output/channel", 2, 3)
    daemon.osc.send("/reverb/set", "size", 0.25)
    daemon.osc.sync()
    path.write_text("[voices]\noutputs = 1:2, 2:0\n[reverb]\ntime = 3\n")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for_log("reloaded")
    assert [daemon.osc.ask("/reverb/get", key)[-1] for key in ("size", "time")] == [0.25, 3]
    daemon.osc.send("/note/on", 1, 60, 100)
    daemon.osc.send("/note/on", 2, 70, 100)
    daemon.wait_for_status(voices=2)
    assert sounding(listen(*[f"partiald:out_{n}" for n in range(1, 5)], frames=4800)) == [2, 3]


def above_1k_db(sound, rate):
    taps = np.arange(-rate // 40, rate // 40 + 1)
    lowpass = np.sinc(1800 * taps / rate) * np.kaiser(len(taps), 14)
    high = sound[rate // 40:-rate // 40] - np.convolve(sound, lowpass / lowpass.sum(), "valid")
    return decibels(np.abs(high[rate // 10:]).max())


@pytest.mark.parametrize("rate", [44100, 96000])
def test_with_look_ahead_the_limiter_only_changes_gain(render, rate):
    plain, ahead = (np.array(render(SWELL, duration=2, rate=rate, output_limiter="on", output_lookahead=time),
                             float)
                    for time in (0, "2ms"))
    print(f"above 1 kHz: {above_1k_db(plain, rate):.1f} and {above_1k_db(ahead, rate):.1f} dBFS")
    assert above_1k_db(ahead, rate) < -90 < -60 < above_1k_db(plain, rate)
    assert 0.99 < np.abs(ahead).max() <= 1


@pytest.mark.parametrize("period", [1, 128, 1000])
def test_render_takes_the_delay_out(render, period):
    played = score((0, "/bank/set 0 440 0.3"), (0.0501, "/bank/amp 0 0"), (0.3, on(60)), (0.35, cc(123, 0)))
    plain = np.array(render(played, patch="sine"))
    assert snr(render(played, patch="sine", output_limiter="on", output_lookahead=0.005, period=period),
               plain) > 120


@pytest.mark.parametrize("seed", range(3))
def test_no_burst_gets_past_it(render, seed):
    rng = np.random.default_rng(seed)
    bursts = "".join(f"{time} /bank/set 0 {rng.uniform(30, 9000)} {10**rng.uniform(-2, 3)}\n"
                     for time in np.cumsum(rng.uniform(0, 0.03, 30)))
    limited, other = (np.array(render(bursts, duration=1, bank_smoothing=0, output_limiter="on",
                                      output_lookahead=0.002, period=period)) for period in (128, 50))
    assert np.abs(limited).max() <= 1 and np.mean(np.abs(limited) == 1) < 0.002 and snr(other, limited) > 80


def test_the_delay_is_reported_to_jack(start, jack):
    start(Daemon, channels=1, output_lookahead=0.002, jack_connect="off")
    assert "capture latency = [ 352 352 ]" in run("jack_lsp", "-l", "partiald:out_1").stdout
    assert "playback latency = [ 96 96 ]" in run("jack_lsp", "-l", "partiald:in_1").stdout
