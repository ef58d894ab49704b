"""Sorts the tests by what they need, for --quick, --no-guest, --no-node and -m; see pytest.ini."""

import inspect
import os
import sys

import pytest

SERVERS = {"jackd", "pipewire"}
GUEST = {"in-guest"}
NODE_MARKS = {"node", "browser"}
forbidden = set()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the offline tests")
    parser.addoption("--no-guest", action="store_true", help="leave out the tests that boot a guest")
    parser.addoption("--no-node", action="store_true", help="leave out the tests that run Node or Chromium")


def modules_used(function, seen):
    """Where the global names in a function come from, and those in its own module's helpers."""
    function = inspect.unwrap(function)
    if not inspect.isfunction(function) or function in seen:
        return
    seen.add(function)
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        module = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
        yield module
        if module == function.__module__:
            yield from modules_used(value, seen)


def uses_guest(item):
    fixtures = [each.func for stack in item._fixtureinfo.name2fixturedefs.values() for each in stack]
    return any("harness.guest" in modules_used(function, set()) for function in (item.function, *fixtures))


def marks(item):
    return {mark.name for mark in item.iter_markers()}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "start" in item.fixturenames:
            item.add_marker("live")
        if uses_guest(item):
            item.add_marker("guest")
        if not marks(item) & {"live", "guest", "system", "toolchain", *NODE_MARKS}:
            item.add_marker("offline")

    def wanted(item):
        if config.getoption("quick"):
            return "offline" in marks(item)
        if config.getoption("no_node") and marks(item) & NODE_MARKS:
            return False
        return not (config.getoption("no_guest") and "guest" in marks(item))

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


def check_program(event, arguments):
    """Fails a test that starts what its marks deny, so that the sorting cannot go wrong unnoticed."""
    if event == "subprocess.Popen" and (name := os.path.basename(arguments[0])) in forbidden:
        pytest.fail(f"this test starts {name}, so it needs the mark {'guest' if name in GUEST else 'live'}")


@pytest.fixture(autouse=True, scope="session")
def no_terminal_size():
    """pytest 8 loads readline, which exports these behind os.environ's back. ncurses would keep to them."""
    for name in ("LINES", "COLUMNS"):
        os.environ.pop(name, None)
        os.unsetenv(name)


def pytest_configure():
    sys.addaudithook(check_program)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    forbidden.clear()
    if "guest" not in marks(item):
        forbidden.update(GUEST)
    if "offline" in marks(item):
        forbidden.update(SERVERS)
