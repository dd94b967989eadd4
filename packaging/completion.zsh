#compdef oneseek oneseekd
# The commands and options come from the program's own --help.

setopt local_options extended_glob
local program=${(Q)words[1]} word before line command=''
local -a help commands choices
help=(${(f)"$($program --help 2>/dev/null)"}) || return
commands=(${(M)help[${help[(i)Commands:]},-1]:#  [a-z]*})

# `command` grows by each word that continues a command's name, such as "snapshot pull".
for word in ${words[2,CURRENT-1]}; do
  if [[ -n ${(M)commands:#  $command$word *} && -z ${(M)help:#  (-?,|)$before(,--[a-z-]##|) [A-Z]*} ]]; then
    command+="$word "
  fi
  before=$word
done
[[ -z $command ]] || help=(${(f)"$($program ${=command} --help 2>/dev/null)"})

case $before in
  --format)
    line=${${(M)help:#  --format *}##  --format [^ ]## ##}
    compadd -- ${${=${${line%%;*}//,/}}:#or} ;;
  --log-level) compadd debug info warning error off ;;
  --sync) compadd always everysec ;;
  --when-full) compadd refuse evict ;;
  *)
    if [[ $before == -* && -n ${(M)help:#  (-?,|)$before(,--[a-z-]##|) [A-Z]*} ]]; then
      _files
    elif [[ $PREFIX == -* ]]; then
      for line in $help; do
        [[ $line == (#b)'  '(-?,|)(--[a-z-]##)( [A-Z][^ ]#|)(*) ]] &&
          choices+=("$match[2]:${match[4]## #}")
      done
      _describe option choices
    else
      for line in $commands; do
        if [[ $line == (#b)"  $command"([a-z]##)'  '(*) ]]; then
          choices+=("$match[1]:${match[2]## #}")
        elif [[ $line == (#b)"  $command"([a-z]##)' '* ]]; then
          choices+=($match[1])
        fi
      done
      if (($#choices)); then _describe command choices; else _files; fi
    fi
    ;;
esac
