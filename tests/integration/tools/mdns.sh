#!/bin/bash
# usage: mdns.sh PARTIALD FOLDER
# Runs a daemon on loopback, one beyond it, and then Avahi, and prints what Avahi finds. It needs a
# network, mounts and processes of its own, where loopback is the only interface.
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

mount -t tmpfs tmpfs /run
mkdir /run/dbus
ip link set lo up multicast on
printf '[server]\nuse-ipv6=no\nallow-interfaces=lo\n' >avahi.conf
dbus-daemon --system --nofork --nosyslog >dbus.log 2>&1 &
await test -S /run/dbus/system_bus_socket
"$1" -c /dev/null --port 7001 -s jack.name=private >private.log 2>&1 &
"$1" -c /dev/null --port 7002 -s jack.name=public -s osc.listen=0.0.0.0 >public.log 2>&1 &
await grep -qs ready: private.log
await grep -qs ready: public.log
avahi-daemon --file "$PWD/avahi.conf" --no-chroot --no-rlimits >avahi.log 2>&1 &
await grep -q "announced over mDNS as 'public'" public.log
avahi-browse --all --terminate --resolve --parsable --no-db-lookup
