#!/bin/bash
# The server's unit starts before any ALSA driver, and may still open a card that comes later.
# shellcheck source=tests/guest/systemd.sh
. ./systemd.sh
started=(server.target partiald-jackd)

# usage: unit_can_open DEVICE   It is the unit's control group that allows or denies a device.
unit_can_open() (
    echo $BASHPID >"/sys/fs/cgroup$(property partiald-jackd ControlGroup)/cgroup.procs"
    : <"$1"
)

# With no card to miss, it goes on running. A restart would look for the driver again.
echo 'JACKD_OPTIONS="-d dummy -r 16000 -p 2048"' >/etc/partiald/jackd.conf
printf '[Unit]\nWants=partiald-jackd.service\nAfter=partiald-jackd.service\n' \
    >/run/systemd/system/server.target
systemctl start server.target
modprobe snd-aloop
unit_can_open /dev/snd/controlC0
unit_can_open /dev/snd/seq
[[ $(unit_can_open /dev/kmsg 2>&1) == *'not permitted'* ]]
[[ $(property partiald-jackd NRestarts) == 0 ]]
