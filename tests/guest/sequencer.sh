#!/bin/bash
# Plays the daemon through a real ALSA sequencer: from a file, then from a card that comes and goes,
# and sends it MIDI clock.
# shellcheck source=tests/guest/common.sh
. ./common.sh

driver=/sys/bus/platform/drivers/snd_virmidi
connections_are() { (($(aconnect -l | grep -c 'Connecting To: 128:0') == $1)); }

# usage: hold PORT BYTES
hold() {
    amidi -p "hw:0,$1" -S "$2"
    wait_for status_is voices 1
    listen
}

expect_silence() {
    wait_for status_is voices 0
    listen
}

jackd -S -t 60000 -d dummy -r 16000 -p 512 >/dev/null 2>&1 &
wait_for jack_lsp
partiald --patch sine --channels 1 -s 'midi.connect=hardware, !0-3' &
daemon=$!
wait_for status_is jack 1
record_with env

aplaymidi -d 0 -p partiald:0 tune.mid
expect_silence
connections_are 0 # Midi Through is no hardware

insmod /etc/in-guest/snd-virmidi.ko
wait_for connections_are 3
partialctl send /midi/sources | grep -c 'VirMIDI 0-0.*VirMIDI 0-2'
hold 0 'B0 40 7F  E0 00 60  90 45 7F' # pedal down, bent up a semitone
echo snd_virmidi.0 >$driver/unbind
expect_silence

echo snd_virmidi.0 >$driver/bind
wait_for connections_are 3
hold 2 'F0 7F 7F 08 02 00 01 48 4A 40 00 F7  90 48 7F' # key 72, retuned to 74.5
amidi -p hw:0,2 -S '90 48 00'
expect_silence

finish_recording

# One sender's Song Position, Continue and tick move the clock to beat 3200.
beat_is_there() { partialctl status | grep -E '^beat +32[0-9][0-9](\.|$)'; }
amidi -p hw:0,2 -S 'FC F2 00 64 FB F8'
wait_for beat_is_there

kill "$daemon"
wait "$daemon"
