#!/bin/bash
# Plays the daemon from keyboards that it can reach in two ways: on the ALSA sequencer and through
# PipeWire's bridge, or on a MIDI 2.0 device's own port and its catch-all.
# shellcheck source=tests/guest/common.sh
. ./common.sh

export XDG_RUNTIME_DIR=/tmp
cat >/tmp/pipewire.conf <<'END'
context.properties = { core.daemon = true core.name = pipewire-0 support.dbus = false
    default.clock.rate = 16000 default.clock.quantum = 2048 }
context.spa-libs = { api.alsa.* = alsa/libspa-alsa support.* = support/libspa-support }
context.modules = [ { name = libpipewire-module-protocol-native } { name = libpipewire-module-metadata }
    { name = libpipewire-module-spa-node-factory } { name = libpipewire-module-client-node }
    { name = libpipewire-module-access } { name = libpipewire-module-link-factory } ]
context.objects = [
    { factory = spa-node-factory args = { factory.name = support.node.driver node.name = clock
      node.group = pipewire.dummy priority.driver = 20000 } }
    { factory = spa-node-factory args = { factory.name = api.alsa.seq.bridge node.name = Midi-Bridge } } ]
END

# usage: sources_are COUNT PATTERN   There are so many, and all of them match.
sources_are() {
    local reply
    reply=$(partialctl send /midi/sources)
    (($(grep -o '"[^"]*"' <<<"$reply" | wc -l) == $1 && $(grep -o "$2" <<<"$reply" | wc -l) == $1))
}

bridged() { (($(pw-link -o | grep -c "$1") >= $2)); }
trap '(($? == 0)) || { pw-jack jack_lsp -Ap; cat /tmp/log; }' EXIT

# usage: sounds_once COMMAND...   The command holds one key down.
sounds_once() {
    "$@"
    wait_for status_is voices 1
    for _ in 1 2 3 4 5; do partialctl send /sync 1 >/dev/null; done # a second copy is due by now
    status_is voices 1
    partialctl send /panic
    wait_for status_is voices 0
}

start_daemon() {
    pw-jack partiald --patch sine --channels 1 -s jack.connect=off "$@" 2>/tmp/log &
    daemon=$!
    wait_for status_is jack 1
}

stop_daemon() {
    kill "$daemon"
    wait "$daemon"
    cat /tmp/log
}

pipewire -c /tmp/pipewire.conf &
wait_for bridged 'Midi Through' 1
start_daemon -s 'midi.connect=hardware, !0-3'
insmod /etc/in-guest/snd-virmidi.ko
wait_for bridged VirMIDI 4
wait_for sources_are 3 '"Virtual Raw MIDI'
sounds_once amidi -p hw:0,0 -S '90 45 7F'

midi2_device &
device=$!
wait_for bridged Keystage 2
wait_for sources_are 4 '"Virtual Raw MIDI\|"Keystage:Group 1'
sounds_once kill -USR1 $device
sources_are 4 '"Virtual Raw MIDI\|"Keystage:Group 1'
aconnect -d Keystage:1 partiald:0
wait_for grep 'MIDI: disconnected Keystage:Group 1' /tmp/log
(($(grep -c 'MIDI: connected Keystage:Group 1' /tmp/log) == 1))
stop_daemon

# Without the sequencer, the same keyboards come through the bridge.
start_daemon -s midi.alsa=off
wait_for sources_are 5 '"Midi-Bridge:[^"]*\(VirMIDI\|Group 1\)'
sounds_once amidi -p hw:0,0 -S '90 45 7F'
sounds_once kill -USR1 $device
stop_daemon
echo heard once >&3
