# shellcheck shell=bash
# Runs the stages of .ci/run side by side, each with its output in a log. Source setup.sh first, and
# call start_stages, then any number of `stage` and `idle_stage`, then finish_stages.

declare -A running=() # the names of the stages that count against the limit, by process ID
stage_names=()

# usage: start_stages LOG_FOLDER LIMIT
start_stages() {
    logs=$1 limit=$2
    mkdir -p "$logs"
    rm -f "$logs"/*.log "$logs"/*.result
    trap stop_stages EXIT
    trap 'exit 130' INT
    trap 'exit 143' TERM HUP
}

stop_stages() {
    local group
    for group in $(jobs -pr); do kill -- "-$group" 2>/dev/null || :; done
    wait
}

minutes() { printf '%d:%02d' $(($1 / 60)) $(($1 % 60)); }

# Prints what pytest says after its dots, if it ran, or else the last line.
closing_lines() {
    grep -E '^(SKIPPED |FAILED |ERROR |[0-9]+ (passed|failed|skipped|errors?)\b.* in [0-9.]+s)' "$1" ||
        tail -n 1 "$1"
}

run_stage() {
    local name=$1 start=$SECONDS outcome=passed
    "${@:2}" >"$logs/$name.log" 2>&1 </dev/null || outcome=FAILED
    printf '%-10s %s in %s\n' "$name" "$outcome" "$(minutes $((SECONDS - start)))" | tee "$logs/$name.result"
}

# Job control gives the stage a process group to stop it by, and leaves SIGINT as tests expect it.
launch() {
    stage_names+=("$1")
    set -m
    run_stage "$@" &
    set +m
}

# usage: stage NAME COMMAND...   Starts when fewer stages than the limit are running.
stage() {
    local pid
    while ((${#running[@]} >= limit)); do
        sleep 0.2
        for pid in "${!running[@]}"; do kill -0 "$pid" 2>/dev/null || unset "running[$pid]"; done
    done
    launch "$@"
    running[$!]=$1
}

# usage: idle_stage NAME COMMAND...   Starts at once, and gets only the time that others leave.
idle_stage() { launch "$1" chrt --idle 0 "${@:2}"; }

has_passed() { grep -qs "^$1 *passed" "$logs/$1.result"; }

finish_stages() {
    local name failed=()
    wait
    for name in "${stage_names[@]}"; do
        has_passed "$name" && continue
        failed+=("$name")
        printf '\n==== The log of %s\n' "$name"
        cat "$logs/$name.log"
    done
    printf '\n==== Summary; the logs are in %s\n' "$logs"
    for name in "${stage_names[@]}"; do
        cat "$logs/$name.result" 2>/dev/null || echo "$name was killed"
        closing_lines "$logs/$name.log" | sed 's/^/    /'
    done
    echo "In all: $(minutes "$SECONDS")"
    ((${#failed[@]} == 0)) || die "these stages failed: ${failed[*]}"
}
