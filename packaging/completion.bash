# shellcheck shell=bash
# Completes the options of hearth(1).

# _hearth_names PATTERN lists the keys of $options that match.
_hearth_names() {
    local name
    for name in "${!options[@]}"; do
        [[ $name =~ $1 ]] && echo "$name"
    done
}

# _hearth_values KEY HEAD TYPED adds each value of that option that starts as TYPED, after HEAD.
_hearth_values() {
    local values=${options[$1]-} head=$2 typed=$3
    case $values in
    @extended)
        local item=${typed##*,}
        head+=${typed%"$item"}
        if [[ $item == *=* ]]; then
            _hearth_values "${item%%=*}=" "$head${item%%=*}=" "${item#*=}"
        else
            mapfile -t COMPREPLY < <(compgen -P "$head" -W "$(_hearth_names '^[^-]')" -- "$item")
        fi
        ;;
    @file)
        compopt -o filenames 2>/dev/null
        mapfile -t COMPREPLY < <(compgen -P "$head" -f -- "$typed")
        ;;
    @user) mapfile -t COMPREPLY < <(compgen -P "$head" -u -- "$typed") ;;
    *) mapfile -t COMPREPLY < <(compgen -P "$head" -W "${values//|/ }" -- "$typed") ;;
    esac
}

_hearth() {
    # A key ends in '=' if the option needs a value, which is a kind or one of a list of choices.
    local -A options=(
        # OPTION TABLE
    )
    # COMP_WORDS is split at '=' too, so read the line itself.
    local line=${COMP_LINE:0:COMP_POINT} words
    local typed=${line##*[[:space:]]}
    read -ra words <<<"${line%"$typed"}"
    local previous=${words[-1]}

    COMPREPLY=()
    if [[ $previous == -* && ${options["$previous="]+known} ]]; then
        _hearth_values "$previous=" "" "$typed"
    elif [[ $typed == --*=* ]]; then
        _hearth_values "${typed%%=*}=" "${typed%%=*}=" "${typed#*=}"
    else
        mapfile -t COMPREPLY < <(compgen -W "$(_hearth_names '^--')" -- "$typed")
    fi

    [[ ${COMPREPLY[*]} != *= ]] || compopt -o nospace 2>/dev/null
    # Readline replaces only what follows the last '='.
    if [[ $typed == *=* && $COMP_WORDBREAKS == *=* ]]; then
        COMPREPLY=("${COMPREPLY[@]#"${typed%=*}="}")
    fi
}

complete -F _hearth hearth
