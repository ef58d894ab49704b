#!/bin/bash
# The daemon starts before any ALSA driver. A keyboard and an audio card come later, and the one is
# heard from the other.
# shellcheck source=tests/guest/systemd.sh
. ./systemd.sh
started=(partiald partiald-jackd)

keyboard_is_connected() { partialctl send /midi/sources | grep 'VirMIDI 0-0'; }
jackd_has_failed() { [[ $(property partiald-jackd SubState) == auto-restart ]]; }

echo 'JACKD_OPTIONS="-S -t 60000 -d alsa -P hw:Loopback -o 1 -r 16000 -p 2048"' >/etc/partiald/jackd.conf
printf '[output]\nchannels = 1\n[voices]\npatch = sine\n' >/etc/partiald/partiald.conf

# The server's unit would load the driver for both.
systemctl -q mask --runtime partiald-jackd
systemctl start partiald
systemctl -q unmask --runtime partiald-jackd
daemon=$(property partiald MainPID)
modprobe snd-virmidi
wait_for keyboard_is_connected

systemctl start partiald-jackd
wait_for jackd_has_failed
modprobe snd-aloop
wait_for status_is jack 1
amidi -p hw:0,0 -S '90 45 7F'
wait_for status_is voices 1
arecord -q -D plughw:Loopback,1 -t raw -f FLOAT_LE -r 16000 -d 1 >&3
[[ $(property partiald MainPID) == "$daemon" ]]
