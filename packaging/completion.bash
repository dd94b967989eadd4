# shellcheck shell=bash
# Completes oneseek and oneseekd. The commands and options come from the program's own --help.

_oneseek() {
  local program=$1 current=$2 previous=$3 help commands word command='' choices=''
  help=$("$program" --help 2>/dev/null) || return
  commands=$(sed -nE '/^Commands:/,$s/^  ([a-z]+( [a-z]+)?)  .*/\1/p' <<<"$help")

  # `command` grows by each word that continues a command's name, such as "snapshot pull".
  local -a path=()
  local before=''
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $'\n'${commands//$'\n'/$' \n'}' ' == *$'\n'"$command$word "* ]] &&
      ! _oneseek_takes_value "$before" "$help"; then
      command+="$word "
      path+=("$word")
    fi
    before=$word
  done
  [[ -z $command ]] || help=$("$program" "${path[@]}" --help 2>/dev/null)

  case $previous in
    --format) choices=$(sed -nE 's/^  --format [^ ]+ +([a-z, ]+).*/\1/p' <<<"$help" | sed -E 's/,| or/ /g') ;;
    --log-level) choices='debug info warning error off' ;;
    --sync) choices='always everysec' ;;
    --when-full) choices='refuse evict' ;;
    *)
      if _oneseek_takes_value "$previous" "$help"; then
        return
      elif [[ $current == -* ]]; then
        choices=$(sed -nE 's/^  (-[a-zA-Z],)?(--[a-z-]+).*/\2/p' <<<"$help")
      else
        choices=$(sed -nE "s/^$command([a-z]+).*/\1/p" <<<"$commands" | uniq)
      fi
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

# _oneseek_takes_value WORD HELP
_oneseek_takes_value() {
  [[ $1 =~ ^-[a-zA-Z-]+$ ]] && grep -qE -- "^  (-[a-zA-Z],)?$1(,--[a-z-]+)? [A-Z]" <<<"$2"
}

# Where there is nothing to offer, the shell completes file names.
complete -o default -F _oneseek oneseek oneseekd
