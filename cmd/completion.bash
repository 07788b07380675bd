# Completion for bash. It asks twstudy for the words, so it cannot fall behind.
_twstudy() {
  local program=$1 word=$2 before=$3 command=${COMP_WORDS[1]} words
  if [[ $word == = ]]; then
    word=
  elif [[ $before == = ]]; then
    before=${COMP_WORDS[COMP_CWORD - 2]}
  fi
  if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
    words=$("$program" --help | sed -n '/^S[Uu][Bb][Cc]/,$ s/^  \([a-z]*\) .*/\1/p')
  elif [[ $word == -* ]]; then
    words=$("$program" "$command" --help 2>/dev/null | grep -oE -- '--[a-z][a-z-]*' | sort -u)
  elif [[ $before == --model ]]; then
    words=$("$program" run 2>&1 | sed 's/.* one of //; s/,//g')  # `models` would compile them
  elif [[ $before == --* ]]; then
    words=$("$program" "$command" --help 2>/dev/null |
      awk -v option="$before" '$1 == option && $2 ~ /\|/ { gsub(/\|/, "\n", $2); print $2 }' |
      grep '^[a-z]')
  fi
  mapfile -t COMPREPLY < <(compgen -W "${words:-}" -- "$word")
}
complete -o default -F _twstudy twstudy
