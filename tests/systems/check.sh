#!/bin/bash
# What scripts/test-debian13 runs in its system. Each step installs its own packages, and the steps
# that need fewest come first, so that a package missing from a list is noticed.
set -euo pipefail
# shellcheck source=scripts/setup.sh
. "$(dirname "$0")/../../scripts/setup.sh"
cd "$root"

tests/systems/first_run.sh jackd
tests/systems/first_run.sh pipewire
nice scripts/test --quick
install_packages clang
build "$BUILDS/clang" -DCMAKE_C_COMPILER=clang -DPARTIALD_STRICT=ON -DPARTIALD_TESTS=ON
scripts/test --no-guest --no-node -m 'not offline'
