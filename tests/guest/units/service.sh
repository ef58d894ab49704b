#!/bin/bash
# Does to the system service what months would.
# shellcheck source=tests/guest/systemd.sh
. ./systemd.sh
started=(partiald partiald-jackd)

journal_has() { journalctl -u partiald -p "$1..$1" | grep -- "$2"; }
as_service=(setpriv --reuid partiald --regid partiald --clear-groups)

# Kills or stops a unit's process, and waits until the drone is back.
survive() {
    kill_and_await "$2" "$1"
    wait_for jack_has_it
    wait_for status_is active 1
}
jack_has_it() { "${as_service[@]}" jack_lsp -c partiald:out_1 | grep playback; }

[[ $(property partiald UnitFileState) == disabled && $(property partiald-jackd SubState) == dead ]]

echo 'JACKD_OPTIONS="-S -t 60000 -d dummy -r 16000 -p 512"' >/etc/partiald/jackd.conf
cat >>/etc/partiald/partiald.conf <<END
[output]
channels = 1
[voices]
patch = sine
[state]
name = last
interval = 0.5
END
mkdir /etc/systemd/system/partiald.service.d
printf '[Service]\nWatchdogSec=10\n' >/etc/systemd/system/partiald.service.d/quick.conf
systemctl daemon-reload
systemctl start partiald
wait_for status_is jack 1
for unit in partiald partiald-jackd; do
    [[ $(stat -c %U "/proc/$(property $unit MainPID)") == partiald ]]
    systemd-analyze security --threshold 25 $unit | tail -n 1
done
[[ $(property partiald StatusText) == 'Playing at 16000 Hz, period 512; '*saved* ]]
wait_for journal_has info 'joined JACK'
[[ $(chrt -p "$(property partiald MainPID)") == *SCHED_FIFO* ]]

[[ $(exec 3<>/dev/tcp/127.0.0.1/7723 && printf 'GET /?HOST_INFO HTTP/1.1\r\nHost: localhost\r\n\r\n' >&3 &&
    cat <&3) == *'"OSC_PORT":7723'* ]]

record_with "${as_service[@]}"
partialctl send /bank/set 0 440 0.2
listen
partialctl send /bank/clear
listen
aplaymidi -d 0 -p partiald:0 tune.mid
wait_for status_is voices 0

printf '[output]\ngain = loud\n' >>/etc/partiald/partiald.conf
systemctl reload partiald
wait_for journal_has err "'loud' is not a number"
sed -i 's/gain = loud/gain = 1/; s/^patch = sine/patch = low/' /etc/partiald/partiald.conf
printf '[patch]\ntranspose = -12\n' >/var/lib/partiald/low.ini
systemctl reload partiald
wait_for journal_has info reloaded
aplaymidi -d 0 -p partiald:0 tune.mid
wait_for status_is voices 0
finish_recording

awk 'BEGIN {
    print "par-text-partials-format\npartials-data\n0 300000 0 299999"
    for (time = 0; time < 300000; time++) printf "%d 440 0.1 ", time
}' >/var/lib/partiald/long.txt
systemctl set-property --runtime partiald MemoryMax=$(($(property partiald MemoryCurrent) + (32 << 20)))
[[ $(partialctl --timeout 60 send /track/load 0 long 2>&1) == *'not enough memory'* ]]
systemctl set-property --runtime partiald MemoryMax=infinity
partialctl --timeout 60 send /track/load 0 long
partialctl send /track/clear 0

partialctl send /bank/set 7 330 0.2
wait_for grep '^7 = 330 ' /var/lib/partiald/states/last.state
daemon=$(property partiald MainPID)
sed -i 's/-S -t 60000//' /etc/partiald/jackd.conf # the recording needed it to wait for its clients
survive partiald-jackd KILL
[[ $(property partiald MainPID) == "$daemon" ]]
survive partiald KILL
survive partiald STOP
journalctl -u partiald | grep 'Watchdog timeout'
[[ $(property partiald NRestarts) == 2 ]]

systemctl stop partiald
[[ $(property partiald Result) == success ]]
jackd_has_stopped() { [[ $(property partiald-jackd SubState) == dead ]]; }
wait_for jackd_has_stopped
