# shellcheck shell=bash
# For the scripts of units/. Each starts with no ALSA driver, and leaves nothing of its own running.
# shellcheck source=tests/guest/common.sh
. ./common.sh
set -E

manager=(systemctl)
property() { "${manager[@]}" show --value -p "$2" "$1"; }
pid_is_not() { [[ $(property "$1" MainPID) != "$2" && $(property "$1" SubState) == running ]]; }

# usage: kill_and_await SIGNAL UNIT   Waits until the unit runs again.
kill_and_await() {
    local pid
    pid=$(property "$2" MainPID)
    kill "-$1" "$pid"
    wait_for pid_is_not "$2" "$pid"
}

unload_alsa() {
    udevadm settle
    awk '/^snd/ { print $1 }' /proc/modules | xargs -r rmmod
    [[ $(</proc/devices) != *alsa* ]]
}

# A script adds the units that it starts.
started=()
began=$EPOCHSECONDS
end_script() {
    (($? == 0)) || journalctl --no-pager --since "@$began" -n 80
    jobs -p | xargs -r kill || :
    systemctl stop "${started[@]}"
}
trap 'echo "failed at ${BASH_SOURCE[0]}:$LINENO"' ERR
trap end_script EXIT
wait_for unload_alsa
