"""Installing it, by CMake and as a Debian package, and running it as a service."""

import os
import re
import shutil

import pytest

from harness import midi
from harness.guest import Units, melody, steady_tone
from harness.programs import BUILD, PARTIALCTL, PARTIALD, ROOT, run

pytestmark = pytest.mark.system


def succeed(*words, **options):
    result = run(*words, timeout=900, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def finds_patch(program, name, folder):
    return run(program, "check", "--patch", name, cwd=folder).returncode == 0


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return succeed(ROOT / "scripts/package", tmp_path_factory.mktemp("package")).strip()


def test_cmake_installs_under_any_prefix(tmp_path):
    succeed("cmake", "--install", BUILD, "--prefix", "/opt/synth",
            env={**os.environ, "DESTDIR": str(tmp_path / "stage")})
    prefix = tmp_path / "stage/opt/synth"
    assert os.listdir(tmp_path / "stage") == ["opt"]
    assert "ExecStart=/opt/synth/bin/partiald\n" in (
        prefix / "lib/systemd/system/partiald.service").read_text()
    assert "ExecStart=/opt/synth/libexec/partiald/on-desktop /opt/synth/bin/partiald\n" in (
        prefix / "lib/systemd/user/partiald.service").read_text()
    (prefix / "share/partiald/patches/extra.ini").write_text("[patch]\ngain = 1")
    assert finds_patch(prefix / "bin/partiald", "extra", "/") and not finds_patch(PARTIALD, "extra", "/")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_clone_quietly_builds_a_program_that_needs_no_checkout(tmp_path):
    succeed("git", "-c", "safe.directory=*", "clone", "-q", f"file://{ROOT}", tmp_path / "clone")
    for words in (["-B", "build"], ["--build", "build", "--parallel", os.cpu_count()]):
        result = run("cmake", *words, cwd=tmp_path / "clone", timeout=900)
        assert (result.returncode, result.stderr) == (0, ""), result.stdout + result.stderr
    program = shutil.move(tmp_path / "clone/build/bin/partiald", tmp_path)
    shutil.rmtree(tmp_path / "clone")
    assert finds_patch(program, "organ", "/")


def test_the_package(package, tmp_path):
    depends = succeed("dpkg-deb", "-f", package, "Depends")
    assert all(name in depends for name in ("libasound2", "libinih1", "libjack", "liblo7", "libsndfile1",
                                            "libkissfft-float", "libsystemd0", "systemd-sysusers"))
    assert succeed("dpkg-deb", "-I", package, "conffiles").split() == [
        "/etc/partiald/jackd.conf", "/etc/partiald/partiald.conf"]
    succeed("dpkg-deb", "-x", package, tmp_path)
    assert finds_patch(tmp_path / "usr/bin/partiald", "choir", "/")
    assert (tmp_path / "usr/share/man/man1/partiald.1.gz").exists()


@pytest.mark.parametrize("program", [PARTIALD, PARTIALCTL], ids=lambda path: path.name)
def test_the_man_page_has_every_option(program):
    page = run("man", "--warnings", "-l", ROOT / f"packaging/man/{program.name}.1",
               env={**os.environ, "LC_ALL": "C", "MANWIDTH": "200"})
    options = set(re.findall(r"--[a-z]+", succeed(program, "--help")))
    assert page.stderr == "" and options and not [name for name in options if name not in page.stdout]


@pytest.mark.parametrize("program, before, word, wanted", [
    (PARTIALD, "", "re", ["render"]), (PARTIALD, "", "--ch", ["--channels"]),
    (PARTIALD, "", "a", ["analyze"]), (PARTIALD, "", "--pl", ["--plot"]),
    (PARTIALD, "-s", "bank.si", ["bank.size="]), (PARTIALD, "--patch", "be", ["bell"]),
    (PARTIALCTL, "", "s", ["send", "status"]), (PARTIALCTL, "send", "/bank/gl", ["/bank/glide"])])
def test_completion(program, before, word, wanted):
    script = '. "$0"; COMP_CWORD=1; _partiald_complete "$@"; echo "${COMPREPLY[@]}"'
    assert succeed("bash", "-c", script, ROOT / "packaging/completion.bash", program, word,
                   before).split() == wanted


@pytest.fixture(scope="module")
def units(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guest")
    shutil.copy(package, folder)
    (folder / "tune.mid").write_bytes(midi.file(midi.track((480, midi.on(72)), (480, midi.off(72)))))
    return Units(folder)


def test_the_service_under_systemd(units):
    units.check("service")
    assert melody(units.sound("service")) == [69, 72, 60]


def test_the_servers_unit_gets_a_card_whose_driver_loads_late(units):
    units.check("late_jackd")


def test_the_service_plays_a_late_keyboard_on_a_late_card(units):
    units.check("late_cards")
    assert steady_tone(units.sound("late_cards"))[0] == pytest.approx(440, abs=0.01)


def test_the_user_unit_under_a_users_manager(units):
    units.check("desktop")
    gains = {"pipewire": 1, "pipewire-reloaded": 0.5, "pipewire-restarted": 0.5,
             "jackd-restarted": 0.5, "jackd-reloaded": 2}
    assert {take: steady_tone(units.sound(take)) for take in gains} == {
        take: pytest.approx((440, 0.2 * gain), rel=1e-4) for take, gain in gains.items()}
