// Each script hands the line up to the cursor to knxwire, which answers "files", or "words" and then one a line.
// No answer is ever evaluated by the shell: the names in a project are foreign text.
export const SCRIPTS = {
  bash: String.raw`_knxwire() {
  local kind line
  COMPREPLY=()
  {
    IFS= read -r kind
    while IFS= read -r line; do COMPREPLY+=("$line"); done
  } < <(knxwire completion bash --line="${'$'}{COMP_LINE:0:COMP_POINT}" --word="$2" 2>/dev/null)
  if [[ $kind == files ]]; then compopt -o default 2>/dev/null; fi
}
complete -F _knxwire knxwire
`,
  zsh: String.raw`#compdef knxwire
_knxwire() {
  local -a answer
  local line="${'$'}{words[1,CURRENT-1]} $QIPREFIX$PREFIX"
  answer=("${'$'}{(@f)$(knxwire completion zsh --line="$line" 2>/dev/null)}")
  [[ $PREFIX == --*=* ]] && compset -P 1 '*='
  if [[ $answer[1] == files ]]; then
    _files
  else
    shift answer
    _describe knxwire answer -M 'm:{[:lower:][:upper:]}={[:upper:][:lower:]}'
  fi
}
if [[ $funcstack[1] == _knxwire ]]; then _knxwire "$@"; else compdef _knxwire knxwire; fi
`,
  fish: String.raw`function __knxwire_complete
    set -l answer (knxwire completion fish --line=(commandline -cp | string collect) 2>/dev/null)
    if test "$answer[1]" = files
        # A command without completions of its own gets the names of files.
        complete -C "__knxwire_files "(commandline -ct)
    else if set -q answer[2]
        printf '%s\n' $answer[2..-1]
    end
end
complete -c knxwire -f -a '(__knxwire_complete)'
`,
} as const;

export type Shell = keyof typeof SCRIPTS;
