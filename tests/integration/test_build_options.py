"""Building where a library is missing or old."""

import json
import os
import re
from pathlib import Path

import pytest

from harness.programs import ROOT, run

pytestmark = pytest.mark.system


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """A copy of the system's pkg-config files, which takes their place."""
    folder = tmp_path / "pkgconfig"
    folder.mkdir()
    for place in reversed(run("pkg-config", "--variable=pc_path", "pkg-config").stdout.strip().split(":")):
        for path in Path(place).glob("*.pc"):
            (folder / path.name).write_bytes(path.read_bytes())
    monkeypatch.setenv("PKG_CONFIG_LIBDIR", str(folder))
    monkeypatch.delenv("PKG_CONFIG_PATH", raising=False)
    return folder


def configure(folder, *options):
    return run("cmake", "-S", ROOT, "-B", folder, "-G", "Unix Makefiles", "-DPARTIALD_STRICT=ON", *options)


def command_for(folder, name):
    entries = json.loads((folder / "compile_commands.json").read_text())
    return next(entry for entry in entries if entry["file"].endswith(name))


def compile_file(folder, name, flags=""):
    entry = command_for(folder, name)
    result = run("sh", "-c", f"{entry['command']} {flags} -fsyntax-only", cwd=entry["directory"])
    assert result.returncode == 0, result.stderr


def set_version(path, version):
    path.write_text(re.sub(r"(?m)^Version:.*", f"Version: {version}", path.read_text()))


def test_avahi_is_used_unless_it_is_turned_off_or_missing(modules, tmp_path):
    def uses_avahi(folder, *options):
        result = configure(folder, *options)
        assert result.returncode == 0, result.stderr
        compile_file(folder, "web/announcer.c")
        linked = "avahi-client" in (folder / "control/CMakeFiles/partiald.dir/link.txt").read_text()
        assert linked != ("-DPARTIALD_WITHOUT_AVAHI" in command_for(folder, "web/announcer.c")["command"])
        return linked

    assert uses_avahi(tmp_path / "usual")
    assert not uses_avahi(tmp_path / "usual", "-DPARTIALD_AVAHI=OFF")
    (modules / "avahi-client.pc").unlink()
    assert not uses_avahi(tmp_path / "missing")


@pytest.mark.parametrize("module, version, needed", [
    ("sndfile", "1.0.28", "1.0.29"), ("jack", "1.9.9", "1.9.10")])
def test_a_library_that_is_too_old_is_named(modules, tmp_path, module, version, needed):
    set_version(modules / f"{module}.pc", version)
    result = configure(tmp_path / "build")
    assert result.returncode != 0 and needed in result.stdout + result.stderr


def test_it_compiles_with_a_libsndfile_that_has_no_mpeg(modules, tmp_path):
    """The header of 1.0.31 differs from later ones in that it lacks these names."""
    header = Path(run("pkg-config", "--variable=includedir", "sndfile").stdout.strip(), "sndfile.h")
    newer = r"(?m)^\s*(SF_FORMAT_MPEG|SFC_[GS]ET_BITRATE_MODE)\w*\s*=.*$"
    old, count = re.subn(newer, "", header.read_text())
    assert count >= 4
    (tmp_path / "sndfile.h").write_text(old)
    set_version(modules / "sndfile.pc", "1.0.31")
    assert configure(tmp_path / "build").returncode == 0
    for name in os.listdir(ROOT / "control/formats/sound"):
        if name.endswith(".c"):
            compile_file(tmp_path / "build", f"sound/{name}", f"-I{tmp_path}")
