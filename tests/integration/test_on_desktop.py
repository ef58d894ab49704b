"""How the user unit's wrapper chooses a sound server. The guest tries it with real ones."""

import os
import shutil
import socket

import pytest

from harness.programs import ROOT, run


def write_script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def stand_in(path, finds_server):
    """A partiald that answers `server`, and otherwise shows its arguments."""
    return write_script(path, f'[ "$1" != server ] || exit {int(not finds_server)}; printf "[%s]" "$@"')


@pytest.fixture
def on_desktop(tmp_path, monkeypatch):
    """The wrapper, installed under tmp_path on a desktop that has PipeWire's socket and pw-jack."""
    wrapper = tmp_path / "prefix/libexec/partiald/on-desktop"
    wrapper.parent.mkdir(parents=True)
    shutil.copy(ROOT / "systemd/on-desktop", wrapper)
    write_script(tmp_path / "path/pw-jack", 'printf "pw-jack "; exec "$@"')
    for tool in ("dirname", "echo"):
        (tmp_path / "path" / tool).symlink_to(shutil.which(tool))
    monkeypatch.delenv("JACK_DEFAULT_SERVER")
    monkeypatch.chdir(os.environ["XDG_RUNTIME_DIR"])
    with socket.socket(socket.AF_UNIX) as pipewire:
        pipewire.bind("pipewire-0")
    return lambda *words: run(wrapper, *words, env={**os.environ, "PATH": str(tmp_path / "path")})


@pytest.mark.parametrize("jackd, prefix", [(True, ""), (False, "pw-jack ")])
def test_it_asks_the_partiald_that_it_is_to_run(on_desktop, tmp_path, jackd, prefix):
    stand_in(tmp_path / "prefix/bin/partiald", not jackd)
    program = stand_in(tmp_path / "my build/partiald", jackd)
    assert on_desktop(program, "-s", "a b").stdout == f"{prefix}[-s][a b]"


@pytest.mark.parametrize("folder", ["prefix/bin", "path"])
@pytest.mark.parametrize("jackd, prefix", [(True, ""), (False, "pw-jack ")])
def test_it_finds_partiald_for_another_command(on_desktop, tmp_path, folder, jackd, prefix):
    stand_in(tmp_path / folder / "partiald", jackd)
    assert on_desktop("echo", "played").stdout == f"{prefix}played\n"


@pytest.mark.parametrize("missing", ["path/pw-jack", "runtime/pipewire-0"])
def test_it_needs_both_pipewire_and_pw_jack(on_desktop, tmp_path, missing):
    (tmp_path / missing).unlink()
    assert on_desktop(stand_in(tmp_path / "partiald", False), "x").stdout == "[x]"


def test_a_named_server_means_jackd(on_desktop, tmp_path, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "studio")
    assert on_desktop(stand_in(tmp_path / "partiald", False), "x").stdout == "[x]"


def test_it_needs_a_command(on_desktop):
    result = on_desktop()
    assert result.returncode == 2 and result.stderr.startswith("usage:")
