"""The manual's commands work as printed on a fresh account, and its links lead somewhere."""

import os
import re
import shlex
import subprocess

import pytest

from harness import midi, notes, tracks
from harness.programs import BUILD, PARTIALCTL, PARTIALD, ROOT, Daemon, run, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# What a quick test cannot run. Other tests cover the scripts, the service, Pd and `top`.
LEFT_OUT = re.compile("|".join([
    r"^(scripts/|sudo|systemctl|journalctl|aplay|pd )",  # these build, install, or need a card or a screen
    r"partialctl top",  # needs a terminal
    r"--host ",  # is for another machine
    r" \[--\w",  # is a summary of options
]))


def commands_of(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S)
    lines = "".join(blocks).replace("\\\n", "").splitlines()
    return [line for line in lines if line.strip() and line[0] != "#" and not LEFT_OUT.search(line)]


@pytest.fixture
def account(tmp_path, monkeypatch):
    """An empty home, and a built checkout with the files that the manual says are the reader's."""
    for name in ("home", "checkout/build"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "checkout")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_DATA_HOME")
    monkeypatch.setenv("PATH", f"{PARTIALD.parent}:{os.environ['PATH']}")
    for name in ("config", "clients"):
        os.symlink(ROOT / name, name)
    os.symlink(PARTIALD.parent, "build/bin")
    notes.write_notes(tmp_path / "checkout/notes", {"c": notes.struck(60, seconds=0.5)})
    (tmp_path / "checkout/song.mid").write_bytes(midi.file(midi.track((0, midi.on(60)), (48, midi.off(60)))))
    (tmp_path / "checkout/bell.sdif").write_bytes(tracks.sdif([[[0, 440, 0.1, 0, 0], [0.2, 440, 0, 0, 0]]]))


def start_playing(words, daemon):
    """A piece may be long, so it only has to begin."""
    with subprocess.Popen([PARTIALCTL, "--port", str(daemon.port), *words]) as player:
        wait_for(lambda: player.poll() is not None or daemon.osc.status()["active"], "the piece to begin")
        assert player.poll() in (None, 0)
        player.terminate()


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page(page, account, start, jack):
    """Only the daemon's port is changed. A line that starts the daemon replaces the one that runs."""
    daemon = start(Daemon)
    for line in commands_of(page):
        words = shlex.split(line, comments=True)
        if words[0] == "partiald" and (len(words) == 1 or words[1].startswith("-")):
            daemon.stop()
            daemon = start(Daemon, *words[1:])
        elif words[:2] == ["partialctl", "play"]:
            start_playing(words[1:], daemon)
        else:
            line = line.replace("7723", str(daemon.port))
            result = run("bash", "-e", "-o", "pipefail", "-c",
                         line.replace("partialctl ", f"partialctl --port {daemon.port} "))
            assert result.returncode == 0 and "warning" not in result.stderr, f"{line}\n{result.stderr}"
    daemon.wait_for_status(rejected=0)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead_links(folder):
    links = [(page, *link.partition("#")[::2]) for page in [folder / "README.md", *folder.glob("docs/*.md")]
             for link in re.findall(r"\]\(([^):\s]+)\)", page.read_text())]
    assert len(links) > 50
    return [f"{page.name}: {name}#{anchor}" for page, name, anchor in links
            if not (target := page.parent / name if name else page).exists() or
            (anchor and anchor not in anchors_of(target))]


def test_the_links():
    assert dead_links(ROOT) == []


@pytest.mark.system
def test_the_links_of_the_installed_manual(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", "/opt",
        env={**os.environ, "DESTDIR": str(tmp_path)}).check_returncode()
    assert dead_links(tmp_path / "opt/share/doc/partiald") == []
