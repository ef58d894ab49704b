#!/bin/bash
# Installs the package, and runs each script of units/ in this one boot. The output is a tar
# archive with each script's exit status, log and recording.
# shellcheck source=tests/guest/common.sh
. ./common.sh

export RESULTS=/tmp/results
mkdir -p /var/lib/dpkg/{info,updates} $RESULTS
touch /var/lib/dpkg/status
dpkg --force-depends -i partiald_*.deb 2>&1 | tail -n 3
cp -a /etc/partiald /tmp/packaged

for script in units/*.sh; do
    result=$RESULTS/$(basename "$script" .sh)
    cp -a /tmp/packaged/. /etc/partiald
    status=0
    "$script" >"$result.sound" 2>"$result.log" || status=$?
    echo $status >"$result.status"
    echo "$script ended with status $status after $SECONDS s in all"
    ((status == 0)) || cat "$result.log" # the archive is lost if the guest times out
done
tar -c -C $RESULTS . >&3
