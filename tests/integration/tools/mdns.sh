#!/bin/bash
# usage: mdns.sh PARTIALD FOLDER outage|conflict
# Runs a daemon on loopback, one beyond it, and then Avahi, and prints what Avahi finds. In an outage,
# D-Bus goes away and comes back first. In a conflict, another machine has this one's name, and the
# HTTP status for several names is printed too. It needs a network, a host name, mounts and processes
# of its own, where loopback is the only interface.
set -euo pipefail
cd "$2"

await() {
    for _ in {1..600}; do
        "$@" && return
        sleep 0.05
    done
    cat ./*.log
    return 1
}

start_dbus() {
    rm -f /run/dbus/*
    dbus-daemon --system --nofork --nosyslog >dbus.log 2>&1 &
    dbus=$!
    await test -S /run/dbus/system_bus_socket
}

start_avahi() {
    avahi-daemon --file "$PWD/avahi.conf" --no-chroot --no-rlimits >avahi.log 2>&1 &
    avahi=$!
}

has_announced() {
    (($(grep -c "announced over mDNS as 'public'" public.log) >= $1))
}

# The rival is a second Avahi at the other end of a virtual cable, with a network of its own.
start_rival() {
    printf '[server]\nuse-ipv6=no\nenable-dbus=no\n' >rival.conf
    ip link add near type veth peer name far
    ip netns add rival
    ip link set far netns rival
    ip address add 192.0.2.1/24 dev near
    ip link set near up
    ip -n rival address add 192.0.2.2/24 dev far
    ip -n rival link set far up
    ip netns exec rival bash -c 'mount -t tmpfs tmpfs /run && exec "$@"' rival \
        avahi-daemon --file "$PWD/rival.conf" --no-chroot --no-rlimits >rival.log 2>&1 &
    await grep -qs 'Host name is synth.local' rival.log
}

print_status() {
    local status
    exec 3<>/dev/tcp/127.0.0.1/7002
    printf 'GET /panic HTTP/1.1\r\nHost: %s:7002\r\n\r\n' "$1" >&3
    read -r _ status _ <&3
    exec 3>&-
    echo "host;$1;$status"
}

mount -t tmpfs tmpfs /run
mkdir /run/dbus
hostname synth
ip link set lo up multicast on
interface=lo
if [[ $3 == conflict ]]; then
    start_rival
    interface=near
fi
printf '[server]\nuse-ipv6=no\nallow-interfaces=%s\n' "$interface" >avahi.conf
start_dbus
"$1" -c /dev/null --port 7001 -s jack.name=private >private.log 2>&1 &
"$1" -c /dev/null --port 7002 -s jack.name=public -s osc.listen=0.0.0.0 >public.log 2>&1 &
await grep -qs ready: private.log
await grep -qs ready: public.log
start_avahi
await has_announced 1
if [[ $3 == outage ]]; then
    kill "$avahi" "$dbus"
    wait "$avahi" "$dbus" || :
    await grep -q "until Avahi can be reached" public.log
    start_dbus
    start_avahi
    await has_announced 2
else
    for host in synth.local synth-2.local synth-2.local. synth-3.local; do
        print_status "$host"
    done
fi
avahi-browse --all --terminate --resolve --parsable --no-db-lookup
