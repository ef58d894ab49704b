#!/bin/bash
# The user unit, under the service manager of an ordinary user: on PipeWire, and then on a jackd.
# shellcheck source=tests/guest/systemd.sh
. ./systemd.sh
started=(user@1000)

home=/home/player
as_player=(setpriv --reuid 1000 --regid 1000 --init-groups env HOME="$home" XDG_RUNTIME_DIR=/run/user/1000)
manager=("${as_player[@]}" systemctl --user)

state=$home/.local/share/partiald/states/last.state

# usage: configure GAIN
configure() {
    printf '[output]\nchannels = 1\ngain = %s\n[state]\nname = last\ninterval = 0.5\n' "$1" \
        >$home/.config/partiald/partiald.conf
}

# usage: take NAME [WRAPPER]
take() {
    record_with "${as_player[@]}" "${@:2}"
    finish_recording 3>"$RESULTS/$1.sound"
}

# usage: reload_with_gain GAIN
reload_with_gain() {
    local daemon
    daemon=$(property partiald MainPID)
    configure "$1"
    "${manager[@]}" reload partiald
    wait_for grep -x "gain = $1" "$state"
    [[ $(property partiald MainPID) == "$daemon" ]]
}

# usage: expect_to_play PERIOD   The period tells the two servers apart.
expect_to_play() {
    local daemon
    wait_for status_is jack 1
    status_is period "$1"
    daemon=$(property partiald MainPID)
    [[ $(stat -c %U "/proc/$daemon") == player && $(chrt -a -p "$daemon") == *SCHED_FIFO* ]]
}

# Debian 13's jackd2 comes without this. The scripts still find it, and the units do not.
mv /usr/bin/jack_lsp bin

echo "player:x:1000:1000::$home:/bin/sh" >>/etc/passwd
echo 'player:x:1000:' >>/etc/group
sed -i 's/^audio:.*:$/&player/' /etc/group
mkdir -p /etc/{pam.d,security} $home/.config/{partiald,pipewire/pipewire.conf.d}
printf '%s\n' 'auth required pam_permit.so' 'account required pam_permit.so' \
    'session required pam_limits.so' 'session required pam_systemd.so' >/etc/pam.d/systemd-user
printf '@audio - rtprio 95\n@audio - memlock unlimited\n' >/etc/security/limits.conf
cat >$home/.config/pipewire/pipewire.conf.d/card.conf <<END
context.properties = { default.clock.rate = 16000 default.clock.quantum = 1024 default.clock.min-quantum = 1024 }
context.objects = [ { factory = adapter args = {
    factory.name = support.null-audio-sink node.name = speakers media.class = Audio/Sink
    audio.position = "FL,FR" adapter.auto-port-config = { mode = dsp position = preserve } } } ]
END
configure 1
chown -R player: $home
systemctl -q --global enable pipewire.socket
loginctl enable-linger player
wait_for systemctl is-active user@1000

"${manager[@]}" -q enable --now partiald
expect_to_play 1024
[[ $("${as_player[@]}" pw-link -l) == *'|-> speakers:playback_FL'* ]]
[[ $(aconnect -o) == *partiald* ]]
[[ $(journalctl -t partiald _UID=1000) == *'joined JACK'* ]]
partialctl send /bank/set 0 440 0.2
take pipewire pw-jack
reload_with_gain 0.5
take pipewire-reloaded pw-jack
kill_and_await KILL partiald
expect_to_play 1024
take pipewire-restarted pw-jack

# PipeWire goes on running, and the next start prefers the jackd.
"${as_player[@]}" systemd-run -q --user -u jackd jackd -S -t 60000 -d dummy -r 16000 -p 512
wait_for "${as_player[@]}" jack_lsp
kill_and_await KILL partiald
expect_to_play 512
take jackd-restarted
reload_with_gain 2
take jackd-reloaded

"${manager[@]}" stop partiald
[[ $(property partiald Result) == success ]]
loginctl disable-linger player
