"""The Quark, in a real sclang, against the daemon under jackd."""

import contextlib
import re
import signal
import socket
import types

import numpy as np
import pytest

from harness import takes
from harness.clients import daemon_messages, first_second, glide_snr, install, random_spectrum
from harness.programs import ROOT, Daemon, Jack, free_port, wait_for
from harness.sclang import QUARK, Sclang
from harness.sound import RATE, during, fit, key_hz, keys_heard, level, onsets, pitches, purity

pytestmark = pytest.mark.system

SINE_GAIN = 0.077


@pytest.fixture(scope="module")
def shared():
    """sclang is slow to start, so most tests share one."""
    with contextlib.ExitStack() as stack:
        yield types.SimpleNamespace(stack=stack, sclang=None, ports=set())


@pytest.fixture
def port(shared):
    """A new one for each test, which thereby gets a new Partiald object."""
    while (number := free_port()) in shared.ports:
        shared.stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", number))
    shared.ports.add(number)
    return number


@pytest.fixture
def jack(request, start):
    return start(takes.WatchedJack if "play" in request.fixturenames else Jack)


@pytest.fixture
def daemon(request, start, jack, port):
    options = {"channels": 1, "patch": "sine", "bank_size": 8192, "bank_smoothing": 0}
    return start(Daemon, port=port, **{**options, **getattr(request, "param", {})})


def with_daemon(**options):
    return pytest.mark.parametrize("daemon", [options], indirect=True, ids=[""])


@pytest.fixture
def sc(shared, daemon, tmp_path):
    if shared.sclang is None or shared.sclang.has_ended:
        shared.sclang = shared.stack.enter_context(Sclang(tmp_path))
    shared.sclang.aim_at(daemon)
    yield shared.sclang
    assert not shared.sclang.has_ended
    shared.sclang.type("CmdPeriod.run; CmdPeriod.remove(p); TempoClock.default.tempo = 1")
    shared.sclang.attempt("0")


@pytest.fixture
def play(sc, jack, daemon, record):
    def takes_of(code, count, needs_steady_clock=False):
        """`count` takes of what the code plays, in which the server and the machine kept time."""
        def take():
            recorder = record()
            watch = takes.Watch(jack, daemon, recorder)
            sc(f"{code}; 0")
            sc.finish_playing()
            is_clean = watch.ends_undisturbed()
            if needs_steady_clock and is_clean:
                is_clean = takes.steady_origin(recorder, watch.start, watch.end) is not None
            sound = recorder.finish()
            daemon.wait_for_status(voices=0)
            return sound if is_clean else None

        return takes.collect(take, count)
    return takes_of


def hears(play, code, judge):
    """Whether each of two takes passes, with times from its first note."""
    return all(judge(sound[np.flatnonzero(sound)[0]:]) for sound in play(code, 2))


def test_one_line_makes_a_pure_tone_and_cmd_period_ends_it(sc, daemon, record):
    sc.type(f'Partiald("127.0.0.1", {daemon.port}).set(0, 440, 0.2)')
    daemon.wait_for_status(active=1)
    sound = record().finish(RATE // 4)[480:]
    assert purity(sound, 440) > 130 and fit(sound, 440)[0] == pytest.approx(0.2, rel=1e-6)

    sc(f"""p.makeBundle(100, {{ p.set(1, 500, 0.1) }});
        Pbind(\\type, \\partiald, \\partiald, Partiald("localhost", {daemon.port}), \\legato, 100).play; 0""")
    daemon.wait_for_status(voices=1)
    sc.type("CmdPeriod.run")
    daemon.wait_for_status(active=0, voices=0, scheduled=0)
    assert not record().finish()[480:].any()

    sc("p.panicOnCmdPeriod_(false).set(0, 440, 0.2).sync")
    sc.type("CmdPeriod.run")
    assert sc("p.status[\\active]") == 1


def test_there_is_a_method_for_every_address(sc, tmp_path):
    (tmp_path / "track").write_text("x")
    for address, arguments in daemon_messages().items():
        method = re.sub("/(.)", lambda match: match[1].upper(), address.removeprefix("/bank")[1:])
        given = {"/track/upload": ['1', f'"{tmp_path}/track"'], "/subscribe": [], "/sync": []}.get(
            address, [str(1 + index) for index in range(len(arguments))])
        assert sc(f"Partiald.findMethod('{method}').notNil"), f"Partiald lacks {method}, for {address}"
        sent = sc(f"p.makeBundle(false, {{ p.{method}({', '.join(given)}) }})")[0]
        assert sent[0] == address and len(np.hstack(sent)) > len(arguments)
        if given and address != "/track/upload":
            assert list(np.hstack(sent[1:]))[:len(given)] == list(map(int, given))


def test_answers_reach_routines_actions_and_the_post_window(sc):
    assert sc("p.set(3, 440, 0.25).get(3)") == {"row": 3, "freq": 440, "amp": 0.25, "phase": 0,
                                                "stepDecimal": 76895, "stepNumerator": 27520,
                                                "stepDivisor": 48000}
    assert sc("p.patchSet(2, 'filter.type', \\highpass, 'filter.cutoff', 99.5, 'partials.3', [4.2, 0.1]);"
              "[p.patchGet(2, 'filter.type'), p.patchGet(2, \"filter.cutoff\")]") == ["highpass", 99.5]
    assert sc("""var got = List.new;
        p.patchLoad(1, "organ", got.add(_)).patchSave(1, "süß", got.add(_)).patchLoad(2, "süß", got.add(_));
        p.get(3, { |row| got.add(row[\\freq]) }).sync;
        p.status { |status| got.add(status[\\rows]) };
        p.patchLearn(1, 'filter.cutoff', action: got.add(_)).midi(0xB0, [33, 1], 0xB0, 21, 1);
        p.sync; got""")[:5] == [True, True, True, 440, 8192]
    assert sc("""var got = List.new;
        p.tableLoad(0, "pwm", got.add(_)).tableLoad(1, "pwm", 63, action: got.add(_));
        p.sync; got""") == [True, True]
    sc.type("p.status")
    sc.wait_for_log("'rows': 8192")


def test_questions_about_the_daemon(sc, daemon, record, tmp_path):
    sc("p.set(0, 1000, 0.5).voiceOn(5, 3, 250, 0.25).sync")
    assert sc("p.voiceList") == [{"channel": 3, "freq": 250, "velocity": pytest.approx(63.5, abs=0.5),
                                  "released": 0}]
    sc("p.voiceOff(5); 0")
    daemon.wait_for_status(voices=0)
    record().finish(RATE * 3 // 4)    # the meters and the spectrum look back in time
    assert sc("p.meters") == [pytest.approx({"peak": 0.5, "rms": 0.5**1.5}, rel=0.01)]
    assert sc("p.spectrum(3, 250, 4000)") == pytest.approx([0, 0.5, 0], abs=0.02)
    assert sc("p.midiSources") == sc("p.errors") == []
    assert {entry["name"] for entry in sc("p.libraryList")} >= {"bell", "organ"}
    (tmp_path / "data/partiald/tables").mkdir(parents=True)
    for number in range(3000):
        (tmp_path / f"data/partiald/tables/{number}.wav").touch()
    assert sc("p.libraryList(\\table).size") == 3003    # three are built in
    described = {entry["key"]: entry for entry in sc("p.patchDescribe(1)")}
    assert described["patch.gain"]["value"] == pytest.approx(SINE_GAIN)
    assert sc("p.patchRenew.patchPartials(1)") == [
        {"number": 1, "ratio": 1, "amp": 1, "targetRatio": 1, "targetAmp": 1}]
    assert sc("p.trackOutline(9)") == []
    assert {entry["address"] for entry in sc("p.help")} == set(daemon_messages())
    assert sc("""var heard = List.new, value;
        p.subscribe(heard.add(_), 0).patchSet(1, 'spectrum.tilt', -1).patchSet(1, 'spectrum.tilt', -2);
        value = p.patchGet(1, 'spectrum.tilt');
        p.unsubscribe;
        [value, heard.detect { |each| each[0] == '/patch/value' }.keep(3)]""") == [
        -2, ["/patch/value", 1, "spectrum.tilt"]]


def test_tethered_notes_end_with_the_interpreter(daemon, tmp_path):
    with Sclang(tmp_path, daemon) as sclang:
        sclang("p.voiceOn(1, 1, 200, 0.1).connectionTether(true).voiceOn(2, 1, 300, 0.1).sync")
        sclang("0.1.wait; p.voiceOn(3, 1, 400, 0.1).sync")
        assert daemon.osc.status()["voices"] == 3
    daemon.wait_for_status(voices=1)
    assert daemon.osc.ask("/voice/list")[2] == 200


def test_a_track_file_of_several_pieces_is_uploaded(sc, daemon, record, tmp_path):
    points = " ".join(f"{time:.6f} 500.000000 0.250000" for time in np.linspace(0, 60, 30001))
    (tmp_path / "long.txt").write_text("par-text-partials-format\npoint-type time frequency amplitude\n"
                                       f"partials-count 1\npartials-data\n0 30001 0 60\n{points}\n")
    assert sc(f"""var done; p.trackUpload(2, "{tmp_path}/long.txt", {{ |ok| done = ok }});
        p.trackSet(2, \\transpose, 12, \\loop, true).trackPlay(2);
        [p.trackGet(2, \\duration), done]""") == [60, True]
    assert level(record().finish(RATE // 2)[4800:], 1000) == pytest.approx(0.25, rel=1e-3)


def test_mistakes_are_reported_once_and_send_nothing(sc, daemon):
    assert sc.attempt(f'Partiald("localhost", {daemon.port}).get(9000)') is None
    assert re.findall("WARNING.*", sc.posted) == [
        "WARNING: Partiald: /bank/get: row: 9000 is out of range (0 to 8191)"]
    assert sc.attempt("var ok; p.patchLoad(1, \\sqare, { |result| ok = result }).sync; ok") is False
    assert "did you mean 'square'?" in sc.posted
    for code, cause in [("p.set(0, 440)", "cannot send nil as argument 3 of /bank/set"),
                        ("p.amp(0, [0.1, nil])", "cannot send [ 0.1, nil ] as argument 2"),
                        ("p.harmonics(0, [110, 220], 0.1)", "only the last argument of /bank/harmonics"),
                        ("p.frame(0, 0.1, [440])", "at least one frequency and one amplitude"),
                        ("p.frame(0, 0.1, [440, nil], 0.1)", "as argument 3 of /bank/frame"),
                        ("p.frame([0, 8], 0.1, 440, 0.1)", "only the last argument of /bank/frame"),
                        ("p.voiceSet(1, \\freq)", "the key freq has no value"),
                        ('p.trackUpload(0, "nowhere")', "cannot read nowhere"),
                        ("p.bind { p.set(0, 440, 0.1); Error(\"mine\").throw }", "mine"),
                        ("p.tableSet(0, Signal.newClear(400000)).sync", "the daemon takes at most 1179648")]:
        sc.attempt(code)
        assert cause in sc.posted
    assert sc("p.status").items() >= {"active": 0, "scheduled": 0, "rejected": 2}.items()


def test_the_daemon_may_come_late_and_restart(start, sc, daemon, port):
    assert daemon.stop() == 0
    large = "p.timeout_(30).freq(0, (1..20000)).get(19999)[\\freq]"
    assert sc.attempt("p.timeout_(0.2).freq(0, (1..20000)).sync") is False
    assert f"no answer from 127.0.0.1:{port}; is partiald running?" in sc.posted
    for _ in range(2):
        with start(Daemon, port=port, bank_size=20000):
            assert sc.attempt(large) == 20000 and "WARNING" not in sc.posted


def test_a_subscription_is_renewed_for_a_restarted_daemon(start, sc, daemon, port):
    sc(r"""p.subscribe { |reply| if(reply[0] == '/status.reply') { ~rows = reply.drop(1).asDict[\rows] } };
        p.sync""")
    assert daemon.stop() == 0
    for rows in (100, 200):
        with start(Daemon, port=port, bank_size=rows):
            wait_for(lambda wanted=rows: sc("~rows") == wanted, "the status of the new daemon")


@with_daemon(engine_resolution=0.0001)
def test_frequencies_keep_their_precision(sc):
    # 32 bits cannot tell these apart, but the grid can.
    steps = sc("p.set(0, 10000.0002, 0).freq(1, [10000, 10000.0002]);"
               "3.collect { |row| p.get(row).atAll([\\stepDecimal, \\stepNumerator]) }")
    assert steps[0] == steps[2] != steps[1]
    assert sc("p.frame(3, 0, 10000.0002, 0.1).get(3).atAll([\\stepDecimal, \\stepNumerator])") == steps[0]


@pytest.mark.parametrize("harmonic", [True, False], ids=["harmonics", "frequencies"])
def test_a_spectrum_of_4096_values(sc, record, harmonic):
    amps = random_spectrum()
    freqs = 5 * np.arange(1, 4097) if harmonic else np.random.default_rng(1).permutation(23000)[:4096] + 1
    sc(f"~amps = FloatArray.newFrom(#{amps.tolist()}); 0")
    recorder = record()
    recorder.wait(1024)
    # The second is too large for a datagram.
    assert sc("p.harmonics(4, 5, ~amps).sync" if harmonic else f"p.set(4, #{freqs.tolist()}, ~amps, 0).sync")
    wanted = np.zeros(RATE // 2 + 1)
    wanted[freqs] = amps
    # Phases are compared too, so every row must have started on the same sample.
    error = np.abs(first_second(recorder.finish(RATE + 4096)) - wanted).max()
    assert error < 1e-4 * amps.min()


@pytest.mark.parametrize("kind", ["Array", "FloatArray"])
def test_a_frame_glides_in_straight_lines(sc, record, kind):
    sc("p.frame(5, 0, 0, [0.1, 0.3]).sync")
    recorder = record()
    recorder.wait(1024)
    sc(f"p.frame(5, 0.25, {kind}[1000, 3000], [0.4, 0.2]).sync")
    assert glide_snr(recorder.finish(RATE // 2), 0.25, (0.1, 1000, 0.4), (0.3, 3000, 0.2)) > 80


@pytest.mark.parametrize("kind", ["FloatArray", "Array"], ids=["datagram", "stream"])
def test_a_frame_of_4096_rows(sc, record, kind):
    amps, freqs = random_spectrum(), np.random.default_rng(1).permutation(23000)[:4096] + 1
    sc(f"~freqs = {kind}.newFrom(#{freqs.tolist()}); ~amps = #{amps.tolist()}; 0")
    recorder = record()
    recorder.wait(1024)
    assert sc("p.frame(4, 0, ~freqs, ~amps).sync")
    wanted = np.zeros(RATE // 2 + 1)
    wanted[freqs] = amps
    assert np.abs(first_second(recorder.finish(RATE + 4096)) - wanted).max() < 1e-4 * amps.min()


@with_daemon(bank_size=120000)
def test_a_frame_of_several_messages_acts_on_one_sample(sc, record):
    recorder = record()
    # The first row and the last cancel, from the first message and the third.
    assert sc("""var freqs = (0..119999), amps = 0 ! 120000;
        p.frame(0, 0.01, freqs.put(0, 440).put(119999, 440), amps.put(0, 0.5).put(119999, -0.5)).sync;
        [p.status[\\active]] ++ [49999, 50000, 119998].collect { |row| p.get(row)[\\freq] }""") == [
        2, 49999, 50000, 119998]
    assert np.abs(recorder.finish()).max() < 1e-6


@with_daemon(bank_size=200000)
def test_a_bundle_of_several_packets_acts_on_one_sample(sc, record):
    recorder = record()
    # The first row and the last cancel, from either end of 5 MB.
    assert sc("""var zeros = FloatArray.newClear(199998);
        p.makeBundle(nil, {
            p.set(0, 440, 0.5).set(1, (1..199998), zeros, zeros).pan(1, zeros).table(1, zeros - 1);
            p.set(199999, 440, -0.5);
        });
        p.sync;
        [p.status[\\active], p.get(199998)[\\freq]]""") == [2, 199998]
    assert np.abs(recorder.finish()).max() < 1e-6


def test_a_burst_loses_nothing_and_keeps_its_order(sc, daemon):
    # The daemon is stopped meanwhile, so its socket would overflow.
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        sc("""p.freq(0, 1 ! 6000);
            6000.do { |row| p.set(row, 100 + row, 1e-4) };
            20.do { |count| p.amp(6000, 1e-4 ! 2000).freq(0, (1..8000) + count).set(0, 50, 1e-4) }; 0""")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    assert sc("p.sync; p.status").items() >= {"active": 8000, "dropped": 0}.items()
    assert sc("[p.get(0), p.get(1), p.get(7999)].collect(_[\\freq])") == [50, 21, 8019]


def test_nothing_that_waits_is_a_closure_of_the_quark(sc, daemon):
    """One could crash sclang, as PartialdCall explains. The daemon is stopped, so everything waits."""
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        found = sc(r"""var seen = IdentitySet.new, homes = Set.new, visit;
            visit = { |object|
                if(object.notNil and: { seen.includes(object).not }) {
                    seen.add(object);
                    case
                    { object.isKindOf(Function) } {
                        var home = object.def;
                        while { home.context.notNil } { home = home.context };
                        homes.add(home.asString) }
                    { object.isKindOf(Thread) } { visit.(object.slotAt(\func)) }
                    { object.isKindOf(Array) } { object.do(visit) }
                    { object.isKindOf(Class).not } {
                        object.instVarSize.do { |index| visit.(object.instVarAt(index)) } }
                }
            };
            p.subscribe({}).patchLoad(1, \bell).patchLearn(1, 'filter.cutoff').freq(0, (1..8000));
            p.frame(0, 0.1, (1..8000), 0);
            [nil, {}].do { |action|
                [[\get, 0], [\patchGet, 1, 'patch.gain'], [\patchDescribe, 1], [\sync], [\status],
                    [\meters], [\spectrum, 8, 20, 2000]
                ].do { |call| Routine { p.performMsg(call ++ [action]) }.next }
            };
            (type: \partiald, degree: [0, 2], strum: 100, sustain: 200).play;
            visit.([p, thisProcess.slotAt(\prRecvOSCFunc), thisProcess.prSchedulerQueue,
                TempoClock.default.queue, Event.eventTypes[\partiald], Pseq([1]).asStream]);
            (homes: homes, requests: seen.count(_.isKindOf(PartialdRequest)))""")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    assert "Pattern:asStream" in found["homes"] and found["requests"] >= 16
    assert [home for home in found["homes"] if "Partiald" in home] == []


def test_bundles_and_patterns_keep_logical_time(play):
    # The interpreter dawdles before each note, and the tempo doubles on the way.
    code = r"""TempoClock.default.tempo = 8; p.latency = 0.1;
        fork {
            p.bind { p.set(0, 0, 0.5, 0.25) };
            0.1.wait;
            p.bind { p.amp(0, 0) };
            0.4.wait;
            Pbind(\type, \partiald, \freq, Pseq([2000, 2000, Rest(), 2000, 2000, 2000, 2000]), \sustain, 0.1,
                \dur, Pseq([0.5, 1/3, 1/3, 0.5, 1, 1, 1]), \tempo, Pseq([8, 8, 8, 8, 16, 16, 16]),
                \timingOffset, Pseq([0, 0, 0, 0, 0, 0.25, 0]), \lag, Pseq([0, 0, 0, 0, 0, 0, 0.01]),
                \dawdle, Pfunc { 200000.rand.do { 1.sin }; 0 }).play;
        }"""
    times = np.array([0, 0.5, 1, 1 + 2 / 3, 2 + 1 / 6, 2 + 1 / 6 + 1.25 / 2, 2 + 1 / 6 + 1]) / 8
    times[-1] += 0.01

    errors = []
    for sound in play(code, 3, needs_steady_clock=True):
        starts = onsets(sound)
        assert len(starts) == len(times)
        starts[1:] -= 1    # the first sample of a note is still 0
        errors.append(starts - times * RATE)
    takes.assert_in_time(errors, share=2 / 3)


def test_pitch_level_and_length_of_notes(play):
    code = r"""Pseq([
        (degree: [0, 2, 4], amp: [0.2, 0.4, 0.8]), (midinote: 69, detune: 3, db: -12, legato: 0.5),
        (freq: 600, bend: 12, 'patch.gain': 0.2, amp: 1)
    ]).play(protoEvent: (type: \partiald, dur: 0.25, legato: 0.9))"""

    def judge(sound):
        chord = [level(during(sound, 0.01, 0.21), key_hz(key)) / SINE_GAIN for key in (60, 64, 67)]
        second, third = during(sound, 0.27, 0.36), during(sound, 0.52, 0.7)
        return (chord == pytest.approx([0.2, 0.4, 0.8], rel=1e-3)
                and pitches(second) == pytest.approx([443], abs=0.1)
                and level(second, 443) == pytest.approx(SINE_GAIN * 10**-0.6, rel=1e-3)
                and not during(sound, 0.4, 0.49).any()
                and level(third, 1200) == pytest.approx(0.2, rel=1e-3))

    assert hears(play, code, judge)


@pytest.mark.parametrize("keys, wanted", [
    ("strum: 0.15", [[81], [81, 93], [93]]),
    ("strum: -0.15, strumEndsTogether: true", [[93], [81, 93], []])])
def test_strums(play, keys, wanted):
    code = f"fork {{ (type: \\partiald, midinote: [81, 93], sustain: 0.3, {keys}).play }}"
    assert hears(play, code, lambda sound: wanted == [
        keys_heard(np.pad(sound, (0, RATE)), start + 0.03, start + 0.13) for start in (0, 0.15, 0.3)])


def test_a_mono_line_holds_one_voice_until_a_short_note(daemon, play):
    code = r"""Pbind(\type, \partiald, \mono, \line, \midinote, Pseq([81, 81, 88, 93]), \amp, 1,
        \dur, 0.1503, \legato, Pseq([1, 2, 0.7, 1])).play"""
    assert hears(play, code, lambda sound: (
        purity(during(sound, 0.01, 0.29), 880) > 100 and keys_heard(sound, 0.33, 0.4) == [88] and
        not during(sound, 0.43, 0.445).any() and keys_heard(sound, 0.47, 0.59) == [93]))
    daemon.wait_for_status(voices=0)


@with_daemon(channels=2, patch="saw")
def test_events_choose_patches_and_leave_the_patch_its_pan(sc, record):
    sc(r"(type: \partiald, channel: 2, patch: \sine, amp: 0, sustain: 0).play; 0")
    sc.finish_playing()
    sc(r"""p.patchSet(2, 'patch.pan', 1);
        (type: \partiald, channel: 2, patch: \sine, freq: 1000, sendGate: false).play;
        (type: \partiald, channel: 2, freq: 2000, pan: -1, sustain: inf).play; 0""")
    sc.finish_playing()
    left, right = record("partiald:out_1", "partiald:out_2").finish(RATE // 4)[2400:].T
    assert purity(left, 2000) > 100 and purity(right, 1000) > 100


def examples():
    """Each file of examples, as the blocks of code in it."""
    found = {file.name: [file.read_text()] for file in sorted(QUARK.glob("Examples/*"))}
    for file in sorted(QUARK.glob("HelpSource/**/*.schelp")):
        found[file.name] = re.findall(r"^code::\n(.*?)^::", file.read_text(), re.M | re.S)
    found["supercollider.md"] = re.findall(r"^```supercollider\n(.*?)^```",
                                           (ROOT / "docs/supercollider.md").read_text(), re.M | re.S)
    return {name: blocks for name, blocks in found.items() if blocks}


@with_daemon(patch="keys", bank_size=1024, bank_smoothing=0.005)
def test_every_example_plays(sc, daemon, record, tmp_path):
    sc("TempoClock.default.tempo = 12; p.latency = 0.05; 0")
    for name, blocks in examples().items():
        recorder = record()
        for block in blocks:
            (tmp_path / "example.scd").write_text(block.replace("7723", str(daemon.port)))
            sc.type(f'"{tmp_path}/example.scd".load')
            sc.finish_playing()
        assert 0.02 < np.abs(recorder.finish()).max() < 1, name
        sc("p.panic.clear.sync")
    assert daemon.osc.status()["rejected"] == 0 and sc.log.count("Peak level") == 3


def test_installed_at_home_it_is_found_with_help_for_every_method(start, tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_DATA_HOME")
    install(tmp_path / ".local")
    sc = start(Sclang, include=[])
    # Indexing SuperCollider's own help would take long, and has warnings of its own.
    sc("SCDoc.helpSourceDir = \"empty\".mkdir; SCDoc.verbosity = 0; SCDoc.indexAllDocuments; 0",
       clock="AppClock")
    for file in QUARK.glob("Classes/*.sc"):
        assert sc(f"""var doc = SCDoc.documents["Classes/{file.stem}"];
            var hidden = if(doc.klass == Partiald) {{ doc.privimethods ++ doc.privcmethods }} {{ [] }};
            SCDoc.parseAndRender(doc);
            doc.indexUndocumentedMethods;
            [doc.isUndocumentedClass, doc.undocimethods, doc.undoccmethods,
                hidden.reject {{ |name| "^(pr[A-Z]|doOnCmdPeriod)".matchRegexp(name.asString) }}]
            """) == [False, [], [], []]


@pytest.mark.parametrize("prefix", ["/usr", "/usr/local"])
def test_it_is_installed_where_sclang_looks(sc, tmp_path, prefix):
    install(prefix, tmp_path / "stage")
    searched = sc("Platform.systemExtensionDir")
    assert (tmp_path / f"stage{searched}/Partiald/Classes/Partiald.sc").exists()
