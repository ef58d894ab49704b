# shellcheck shell=bash
# Completion for partiald and partialctl. The programs themselves supply the words.

_partiald_complete() {
    local program=$1 word=$2 before=$3 words
    case $before in
        -s | --set)
            words=$("$program" check -c /dev/null | sed -n 's/^\([a-z]*\.[a-z_]*\) .*/\1=/p')
            compopt -o nospace 2>/dev/null
            ;;
        --patch) words=$("$program" check -c /dev/null | sed -n 's/^midi.programs *=//p' | tr -d ,) ;;
        list) words="patches tunings keymaps tables tracks instruments states" ;;
        send) words=$("$program" --help | grep -o '^  /[a-z/]*') ;;
        help) words="$("$program" --help | grep -o '^  /[a-z/]*') send top play patches list parameters" ;;
        *)
            if [[ $word == -* ]]; then
                words=$("$program" --help | grep -o -- '--[a-z]*')
            elif ((COMP_CWORD == 1)); then
                words=$("$program" --help | sed -nE 's/^(Usage:| {6}) partial[a-z]* (\[OPTIONS\] )?([a-z]+).*/\3/p')
            fi
            ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$word")
}
complete -o default -F _partiald_complete partiald partialctl
