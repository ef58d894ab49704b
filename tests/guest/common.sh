# shellcheck shell=bash
# For the scripts that run in the guest. Standard output is kept for the recording.
set -euo pipefail
PATH=$PWD/bin:$PATH
exec 3>&1 1>&2

# usage: wait_for COMMAND...
wait_for() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "timed out waiting for: $*"; exit 1; }
        sleep 0.05
    done
}

# usage: status_is KEY VALUE
status_is() { partialctl status | grep -E "^$1 +$2\$"; }

# usage: record_with COMMAND...   COMMAND may run the recorder as another user.
record_with() {
    rm -f /tmp/sound /tmp/sound.times /tmp/probe.log
    "$@" "$(command -v jack_probe)" /tmp/sound partiald:out_1 2>/tmp/probe.log &
    recorder=$!
    wait_for grep recording /tmp/probe.log
}

recorded_past() { (($(stat -c %s /tmp/sound) > $1)); }

# Lets half a second at 16 kHz go into the recording.
listen() { wait_for recorded_past $(($(stat -c %s /tmp/sound) + 32000)); }

finish_recording() {
    listen
    kill "$recorder"
    wait "$recorder"
    cat /tmp/sound >&3
}
