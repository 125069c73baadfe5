"""Completion for bash, zsh and fish. Each script first finds which verb the line has reached."""

import shlex

from model import Command, Parameter, without_asides


def function_name(program: Command) -> str:
    return "_" + program.name.replace("-", "_")


def summary(text: str) -> str:
    return without_asides(text).partition(". ")[0]


def bash_value(flag: Parameter) -> str:
    if flag.takes_file:
        return "compopt -o default"
    if flag.takes_folder:
        return "compopt -o dirnames"
    return f"offers={shlex.quote(' '.join(flag.choices))}" if flag.choices else ":"


def bash(program: Command) -> str:
    commands = program.walk()
    verbs = " | ".join(shlex.quote(command.words) for command in commands[1:])
    values: dict[str, list[str]] = {}
    for command in commands:
        for flag in command.flags:
            if flag.value_name:
                values.setdefault(bash_value(flag), []).append(f"'{command.words} {flag.name}'")
    wrapped = " | \\\n      "
    takes_value = wrapped.join(sorted({f"{flag.name}" for command in commands
                                       for flag in command.flags if flag.value_name}))
    value_cases = "".join(f"    {wrapped.join(patterns)})\n      {action} ;;\n"
                          for action, patterns in values.items())
    word_cases = "".join(
        f"        '{command.words}')\n"
        f"          offers='{' '.join(flag.name for flag in command.flags)}'\n"
        + (f"          [[ $word == -* ]] || offers='{' '.join(v.name for v in command.verbs)}'\n"
           if command.verbs else "")
        + ("          [[ $word == -* ]] || { offers= && compopt -o default; }\n"
           if command.files else "")
        + "          ;;\n" for command in commands)
    return f"""# Completion of {program.name} for bash.

{function_name(program)}() {{
  local word=$2 flag= verb={program.name} offers= each
  for each in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
    if [[ $flag ]]; then
      # bash makes three words of --flag=value.
      [[ $each == = ]] || flag=
      continue
    fi
    case "$verb $each" in {verbs}) verb+=" $each" ;; esac
    case $each in
      {takes_value}) flag=$each ;;
    esac
  done
  [[ $word != = ]] || word=

  case "$verb $flag" in
{value_cases}    *)
      case $verb in
{word_cases}      esac
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$word")
}}

complete -F {function_name(program)} {program.name}
"""


def zsh_flag(flag: Parameter) -> str:
    text = "".join("\\" + letter if letter in "[]:\\" else letter for letter in summary(flag.help))
    spec = f"{'*' if flag.repeatable else ''}{flag.name}{'=' if flag.value_name else ''}[{text}]"
    if not flag.value_name:
        return spec
    action = ("_files" if flag.takes_file else "_files -/" if flag.takes_folder
              else f"({' '.join(flag.choices)})" if flag.choices else " ")
    label = flag.value_name.lower().replace(":", "\\:")
    return f"{spec}:{label}:{action}"


def zsh_function(command: Command) -> str:
    name = "_" + command.words.replace(" ", "__")
    specs = [zsh_flag(flag) for flag in command.flags]
    specs += [f"{'*' if file.repeatable else ''}:{file.name.lower()}:_files"
              for file in command.files]
    if command.verbs:
        specs += [":verb:->verb", "*:: :->rest"]
    arguments = "".join(f" \\\n    {shlex.quote(spec)}" for spec in specs)
    if not command.verbs:
        return f"{name}() {{\n  _arguments{arguments}\n}}\n"
    verbs = "".join(f"\n    {shlex.quote(f'{verb.name}:{verb.help}')}" for verb in command.verbs)
    return f"""{name}() {{
  local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a verbs=({verbs}
  )
  _arguments -C{arguments} && return
  case $state in
    verb) _describe verb verbs ;;
    rest) (( $+functions[{name}__$words[1]] )) && {name}__$words[1] ;;
  esac
}}
"""


def zsh(program: Command) -> str:
    functions = "\n".join(zsh_function(command) for command in program.walk())
    return f'#compdef {program.name}\n\n{functions}\n_{program.name} "$@"\n'


def fish_quote(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def fish_value(flag: Parameter) -> str:
    if flag.takes_file:
        return " -r -F"
    if flag.takes_folder:
        return " -x -a '(__fish_complete_directories)'"
    if flag.choices:
        return f" -x -a {fish_quote(' '.join(flag.choices))}"
    return " -x" if flag.value_name else ""


def fish(program: Command) -> str:
    commands = program.walk()
    at = f"_{function_name(program)}_at"
    takes_value = sorted({flag.name for command in commands for flag in command.flags
                          if flag.value_name})
    lines = [f"""# Completion of {program.name} for fish.

function {at}
    set -l verb {program.name}
    set -l before ''
    for word in (commandline -opc)[2..-1]
        if contains -- "$verb $word" {' '.join(fish_quote(each.words) for each in commands[1:])}
            and not contains -- "$before" {' '.join(takes_value)}
            set verb "$verb $word"
        end
        set before $word
    end
    test "$verb" = "$argv"
end

complete -c {program.name} -f"""]
    for command in commands:
        start = f"complete -c {program.name} -n '{at} {command.words}'"
        lines += [f"{start} -a {verb.name} -d {fish_quote(verb.help)}" for verb in command.verbs]
        lines += [f"{start} -l {flag.name[2:]}{fish_value(flag)}"
                  f" -d {fish_quote(summary(flag.help))}" for flag in command.flags]
        if command.files:
            lines.append(f"{start} -F")
    return "\n".join(lines) + "\n"
