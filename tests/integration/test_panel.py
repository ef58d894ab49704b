"""The browser panel in Chromium, against the daemon under jackd."""

import numpy as np
import pytest
from pytest import approx

from harness import osc
from harness.programs import Daemon, wait_for
from harness.sound import RATE, decibels, integral, key_hz, level, line, pitches, sin, write_wav
from harness.web import Browser

pytestmark = pytest.mark.browser
CUTOFF = "[data-key='filter.cutoff'] .dial"


@pytest.fixture(scope="module")
def chromium():
    with Browser() as browser:
        yield browser


@pytest.fixture
def daemon(start, jack):
    return start(Daemon, channels=1, patch="sine")


@pytest.fixture
def panel(chromium, daemon):
    chromium.open_panel(daemon.port)
    yield chromium
    assert chromium("await page.close(); return problems.splice(0)") == []


def value(daemon, key, channel=1):
    return daemon.osc.ask("/patch/get", channel, key)[3]


def wait_for_what_it_sent(panel):
    """The page's messages and the test's take different ways, so either could otherwise arrive first."""
    question, answer = (list(osc.message(address, 7723)) for address in ("/sync", "/synced"))
    panel(f"await page.evaluate(() => exchange({question}, {answer}))")


def set_patch(daemon, **values):
    daemon.osc.send("/patch/reset", 1)
    for key, number in values.items():
        daemon.osc.send("/channel/1/" + key.replace("_", "/"), number)
    assert daemon.osc.sync() == []


def test_keys_play_and_the_panic_button_ends_them(panel, daemon, listen):
    panel("await page.keyboard.down('KeyH')")
    daemon.wait_for_status(voices=1)
    assert pitches(listen()) == approx([440], abs=0.5)
    panel("await page.keyboard.up('KeyH')")
    daemon.wait_for_status(voices=0)
    panel.stroke("#keys [aria-label='E4']", (0.5, 0.9), lifts=False)
    daemon.wait_for_status(voices=1)
    assert pitches(listen()) == approx([key_hz(64)], abs=0.5)
    panel("await page.mouse.up()")
    daemon.osc.send("/bank/set", 0, 1000, 0.2)
    daemon.wait_for_status(voices=0, active=1)
    panel("await page.getByRole('button', {name: 'Panic'}).click()")
    daemon.wait_for_status(active=0)


def test_the_tempo_can_be_typed_until_something_else_leads(panel, daemon):
    panel("await page.locator('#tempo').fill('96.5'); await page.keyboard.press('Enter')")
    daemon.wait_for_status(tempo=96.5)
    daemon.osc.send("/midi/tempo", 140, 0)
    wait_for(lambda: panel("return page.locator('#tempo').inputValue()") == "140", "the file's tempo")
    assert panel("return page.locator('#tempo').isDisabled()")


def test_a_drawing_is_heard_while_the_finger_is_down(panel, daemon, listen):
    box = panel("await page.locator('#partials').scrollIntoViewIfNeeded();"
                "return page.locator('#partials').boundingBox()")

    def move_to(number, db):
        """A bar follows the finger while that is over it, so the finger jumps from middle to middle."""
        x = box["x"] + 34 + (number - 0.5) * (box["width"] - 42) / 64
        y = box["y"] + 22 + (6 - db) / 66 * (box["height"] - 42)
        panel(f"await page.mouse.move({x}, {y})")

    move_to(3, -6)
    panel("await page.mouse.down()")
    move_to(4, -18)
    move_to(6, -10)  # The bar that is passed over gets the level between its neighbours.
    wait_for(lambda: daemon.osc.ask("/patch/partials", 1)[3::5] == [1, 3, 4, 5, 6], "the drawing")
    daemon.wait_for_status(voices=1, active=5)
    sound = listen()
    levels = np.array([level(sound, n * key_hz(60)) for n in range(1, 8)])
    assert decibels(levels[2:6] / levels[0]) == approx([-6, -18, -14, -10], abs=0.2)
    assert max(levels[1], levels[6]) < 1e-3 * levels[0]
    panel("await page.mouse.up()")
    daemon.wait_for_status(voices=0)


def test_drawing_on_the_piano_starts_a_patch_from_its_partials(panel, daemon, listen):
    panel("await page.click('#patches [value=piano]')")
    panel.wait_for_text("#partials-hint", "Measured at C4")
    measured = np.array(daemon.osc.ask("/patch/partials", 1, 60)[3:]).reshape(-1, 5)
    panel.stroke("#partials", (0.95, 0.6), lifts=False)
    daemon.wait_for_status(voices=1)
    sound = listen()
    levels = np.array([level(sound, ratio * key_hz(60)) for ratio in measured[:6, 1]])
    assert levels / levels[0] == approx(measured[:6, 2] / measured[0, 2], rel=0.03)
    panel("await page.mouse.up()")
    panel.wait_for_text("#patch-name", "Untitled")


def test_a_knob_moves_the_filter_of_a_held_note(panel, daemon, listen):
    set_patch(daemon, spectrum_shape="saw", filter_type="lowpass", filter_cutoff=8000)
    panel(f"await page.waitForSelector(`{CUTOFF}[aria-valuenow='8000']`)")
    daemon.osc.send("/note/on", 1, 57, 100)
    panel.stroke(CUTOFF, (0.5, 0.5), (0.5, 2.5))
    cutoff = float(panel(f"return page.getAttribute(`{CUTOFF}`, 'aria-valuenow')"))
    assert 300 < cutoff < 600
    wait_for(lambda: value(daemon, "filter.cutoff") == cutoff, "the cutoff")
    sound = listen(frames=48000)[24000:]
    wanted = [1 / n / np.hypot(1, (220 * n / cutoff)**(24 / 6.0206)) for n in (1, 4)]
    assert decibels(level(sound, 880) / level(sound, 220)) == approx(decibels(wanted[1] / wanted[0]), abs=0.5)


def test_a_dropped_recording_is_analysed_and_scrubbed(panel, daemon, listen, tmp_path):
    write_wav(tmp_path / "rise.wav", 0.3 * sin(integral(line(4 * RATE, (0, 400), (4 * RATE, 800)))))
    panel.drop(tmp_path / "rise.wav", "#drop")
    panel.wait_for_text("#slot-name", "rise.wav")
    panel.wait_for_text("#slot-facts", "tracks, ")
    panel.stroke("#lines", (0.75, 0.5), lifts=False)
    daemon.wait_for_status(tracks=1)
    position = daemon.osc.ask("/track/get", 0, "position")[3]
    assert position == approx(3, abs=0.1)
    assert pitches(listen(frames=36000)[12000:], floor=0.1) == approx([400 + 100 * position], abs=2)
    panel("await page.mouse.up()")
    daemon.wait_for_status(tracks=0)
    panel("await page.getByRole('button', {name: 'Freeze'}).click()")
    daemon.wait_for_status(tracks=1)
    assert daemon.osc.ask("/track/get", 0, "speed")[3] == 0


def test_a_dropped_file_that_is_neither_says_why(panel, tmp_path):
    (tmp_path / "notes.txt").write_text("shopping list")
    panel.drop(tmp_path / "notes.txt", "#drop")
    panel.wait_for_text("#slot-facts", "notes.txt: upload")


def test_learn_and_then_midi_shows_at_once(panel, daemon):
    panel("await page.getByRole('button', {name: 'MIDI learn'}).click();"
          "await page.click(`[data-key='filter.cutoff']`)")
    panel.wait_for_text("#learning", "Move a controller")
    wait_for_what_it_sent(panel)
    daemon.osc.send("/midi", 0xB0, 21, 5)
    panel.wait_for_text("#learning", "Controller 21")
    daemon.osc.send("/midi", 0xB0, 21, 127)
    panel.wait_for_text("[data-key='filter.cutoff']", "20 kHz")


def test_load_edit_by_keyboard_and_save_on_another_channel(panel, daemon):
    panel("await page.getByRole('button', {name: 'Channel 3', exact: true}).click();"
          "await page.click('#patches [value=organ]')")
    panel.wait_for_text("#patch-name", "organ")
    panel("await page.getByRole('slider', {name: 'unison voices'}).press('ArrowUp');"
          "await page.fill('#save-name', 'mine'); await page.keyboard.press('Enter')")
    panel.wait_for_text("#patches button", "mine")
    assert daemon.osc.ask("/patch/load", 5, "mine") == ["/done", "/patch/load"]
    assert (value(daemon, "unison.voices", 5), value(daemon, "unison.voices", 1)) == (2, 1)


def test_the_envelope_is_dragged(panel, daemon):
    panel.stroke("#envelope", (0.06, 0.18), (0.25, 0.18))
    wait_for(lambda: value(daemon, "envelope.attack") > 1, "a longer attack")


def test_a_description_that_another_client_sets_shows_at_once(panel, daemon):
    """The panel may still be reading its first values, so only the second change proves it."""
    for text in ("Set from elsewhere", "Changed from elsewhere"):
        daemon.osc.send("/patch/set", 1, "patch.description", text)
        panel.wait_for_text("#patch-description", text)


def test_text_stays_text(panel, daemon):
    markup = "<img id=planted src=x><b>bold</b>"
    daemon.osc.send("/patch/set", 1, "patch.description", markup)
    assert daemon.osc.sync() == []
    panel("await page.fill('#save-name', 'marked'); await page.keyboard.press('Enter')")
    panel.wait_for_text("#saved", "Saved as marked")
    assert daemon.osc.ask("/patch/load", 1, "marked") == ["/done", "/patch/load"]
    assert daemon.osc.ask("/patch/set", 1, markup, 1)[0] == "/fail"
    for selector in ("#patch-description", "#patches small", "#error"):
        panel.wait_for_text(selector, markup)
    assert panel("return page.locator('#planted, b').count()") == 0


def test_a_note_ends_when_the_page_loses_its_connection(panel, daemon):
    """The page is kept from sending a release, as one that has crashed would be."""
    daemon.osc.send("/note/on", 2, 57, 100)
    panel("await page.keyboard.down('a')")
    daemon.wait_for_status(voices=2)
    panel("await page.evaluate(() => { WebSocket.prototype.send = function () { this.close(); }; });"
          "await page.keyboard.up('a')")
    daemon.wait_for_status(voices=1)
    assert daemon.osc.ask("/voice/list")[1:3] == [2, 220]


def test_it_reconnects(panel, daemon, start):
    daemon.stop()
    panel.wait_for_text("#state", "Reconnecting")
    start(Daemon, port=daemon.port, patch="bell")
    panel.wait_for_text("#patch-name", "bell")
    panel.wait_for_text("#state", "48 kHz")


def test_every_key_has_a_control_with_a_label(panel, daemon):
    client = daemon.client("tcp")
    client.send("/patch/describe", 1)
    keys = {reply[2] for reply in client.sync() if reply[0] == "/patch/parameter"}
    shown = panel("return page.$$eval('#controls .control', (all) => all.map((cell) => cell.dataset.key))")
    assert keys - set(shown) == {"spectrum.file", "track.file", "instrument.file", "instrument.target"}
    assert panel("""return page.$$eval('button, input, select, canvas, [role=slider]', (all) => all.filter(
        (one) => !one.ariaLabel && !one.textContent.trim()).map((one) => one.outerHTML))""") == []


def test_on_a_phone_it_fits_and_plays_by_touch(chromium, daemon):
    chromium.open_panel(daemon.port, 360, 740, isMobile=True, hasTouch=True)
    for view in ("library", "tracks", "patch"):
        chromium(f"await page.tap('#views [value={view}]')")
        assert chromium("return page.$$eval('html, main', (all) => all.map("
                        "(one) => one.scrollWidth - one.clientWidth))") == [0, 0]
    chromium("await page.getByRole('slider', {name: 'drawbars 16'}).scrollIntoViewIfNeeded();"
             "await page.tap('#hold'); await page.tap(`#keys [aria-label='C4']`, {position: {x: 8, y: 90}})")
    daemon.wait_for_status(voices=1)
    assert chromium("return (await page.locator('#panic').boundingBox()).y") < 20
    chromium("await page.tap('#panic')")
    daemon.wait_for_status(voices=0)
    assert chromium("await page.close(); return problems.splice(0)") == []


def test_a_foreign_page_cannot_connect_or_read(chromium, daemon, start):
    other = start(Daemon, jack_name="other")
    chromium(f"await open('http://localhost:{other.port}/output/gain', {{bypassCSP: true}})")
    assert chromium(f"""return page.evaluate(() => Promise.all([
        new Promise((resolve) => Object.assign(new WebSocket("ws://localhost:{daemon.port}/"), {{
            onopen: () => resolve("open"), onerror: () => resolve("refused")}})),
        fetch("http://localhost:{daemon.port}/").then(() => "read", () => "refused")]))""") == ["refused"] * 2
    daemon.wait_for_log(f"the Origin 'http://localhost:{other.port}'")
    chromium("await page.close()")
