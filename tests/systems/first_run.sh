#!/bin/bash
# usage: tests/systems/first_run.sh jackd|pipewire
#
# Follows the README as a new user would, and listens at the port. It takes the default OSC port and
# server name, so it is for a system of its own, such as scripts/test-debian13 makes.
set -euo pipefail
# shellcheck source=scripts/setup.sh
. "$(dirname "$0")/../../scripts/setup.sh"
cd "$root"

work=$(mktemp -d)
wrapper=()
unset PARTIALD_CMAKE
export XDG_RUNTIME_DIR=$work PARTIALD_BUILD=$BUILDS/first-run

finish() {
    local status=$?
    ((status == 0)) || tail -n 40 "$work"/*.log >&2
    jobs -pr | xargs -r kill
    wait
    rm -rf "$work"
}
trap finish EXIT

# usage: wait_until PID SECONDS COMMAND...
wait_until() {
    local deadline=$((SECONDS + $2))
    until "${@:3}"; do
        kill -0 "$1" 2>/dev/null || die "the program ended before this was true: ${*:3}"
        ((SECONDS < deadline)) || die "timed out waiting for: ${*:3}"
        sleep 0.1
    done
}

has_three_seconds() { [[ -e $1 ]] && (($(stat -c %s "$1") >= 3 * 48000 * 4)); }

if [[ $1 == pipewire ]]; then
    # A desktop has these, but not always pipewire-jack, which is left to scripts/run.
    install_packages pipewire
    pipewire >"$work/pipewire.log" 2>&1 &
    wait_until "$!" 30 test -S "$work/pipewire-0"
    wrapper=(pw-jack)
    expected="Using the running PipeWire server"
else
    expected="jackd runs on its dummy backend"
fi

scripts/run >"$work/run.log" 2>&1 &
script=$!
wait_until "$script" 1200 grep -qs "partiald is running" "$work/run.log"
grep -q "$expected" "$work/run.log" || die "scripts/run did not say: $expected"
oscsend localhost 7723 /bank/set iff 0 440 0.2

# Only now is anything installed that scripts/run did not ask for.
install_packages python3-numpy python3-pytest
cc -I. -D_GNU_SOURCE -o "$work/jack_probe" tests/integration/tools/jack_probe.c -ljack -pthread
"${wrapper[@]}" "$work/jack_probe" "$work/sound" partiald:out_1 >"$work/probe.log" 2>&1 &
probe=$!
wait_until "$probe" 60 has_three_seconds "$work/sound"
kill "$probe"
wait "$probe"
PYTHONPATH=tests/integration /usr/bin/python3 -B tests/systems/first_tone.py "$work/sound"

kill "$script"
wait "$script" || die "scripts/run ended with status $?"
say "scripts/run plays under $1."
