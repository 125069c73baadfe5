"""The parts of the man pages that follow from the programs. The rest is in the *.in files."""

import re

from configuration import by_section, example, meaning
from model import Command, Parameter, Setting, flags_in_help

# In a help of gaugeway-sim, a piece is some prose, a flag, a command line or a list.
BETWEEN_PIECES = re.compile(r"\n(?= +(?:--|gaugeway|\w+: |[A-Z_]+=)|\S.*:\n)|(?<=[:.])\n(?= )")


def roff(text: str) -> str:
    for plain, escaped in (("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("`", r"\(ga"),
                           ('"', r"\(dq"), ("~", r"\(ti"), ("^", r"\(ha")):
        text = text.replace(plain, escaped)
    return re.sub(r"^\.", r"\\&.", text, flags=re.MULTILINE)


def bold(text: str) -> str:
    return rf"\fB{roff(text)}\fR"


def italic(text: str) -> str:
    return rf"\fI{roff(text)}\fR"


def usage(parameter: Parameter) -> str:
    if not parameter.name.startswith("-"):
        return italic(parameter.name) + ("..." if parameter.repeatable else "")
    return bold(parameter.name) + (f" {italic(parameter.value_name)}" * bool(parameter.value_name))


def entries(parameters: list[Parameter]) -> list[str]:
    return [f".TP\n{usage(parameter)}\n{roff(parameter.help)}" for parameter in parameters]


def shared_flags(program: Command, settings: list[Setting]) -> dict[str, Parameter]:
    names = {f"--{setting.name}" for setting in settings} | {"--config"}
    return {flag.name: flag for command in program.walk() for flag in command.flags
            if flag.name in names}


def verbs(program: Command, settings: list[Setting]) -> str:
    shared = shared_flags(program, settings)
    everywhere = {flag.name for flag in program.flags}
    lines = []
    described = set()
    for command in program.walk()[1:]:
        if (command.name, command.help) in described:
            continue
        described.add((command.name, command.help))
        needed = command.files + [flag for flag in command.flags if flag.required]
        choice = [italic("|".join(verb.name for verb in command.verbs))] * bool(command.verbs)
        lines += [f'.SS "{roff(command.words.partition(" ")[2])}"',
                  " ".join([bold(command.words), *choice, *map(usage, needed)]),
                  ".PP", roff(command.help.removesuffix(".") + ".")]
        flags = [flag for flag in command.flags if flag.name not in everywhere]
        lines += entries(command.files + [flag for flag in flags if flag.name not in shared])
        if taken := [bold(flag.name) for flag in flags if flag.name in shared]:
            lines += [".PP", "Settings: " + ", ".join(taken) + "."]
    return "\n".join(lines)


def setting_flags(program: Command, settings: list[Setting]) -> str:
    headings: dict[str, list[Parameter]] = {}
    everywhere = {flag.name for flag in program.flags}
    for flag in shared_flags(program, settings).values():
        heading = ("For every verb" if flag.name in everywhere
                   else flag.heading.replace("Settings", "Radio, store and batteries"))
        headings.setdefault(heading, []).append(flag)
    return "\n".join(line for heading, flags in headings.items()
                     for line in [f'.SS "{roff(heading)}"', *entries(flags)])


def keys(settings: list[Setting], credentials: set[str]) -> str:
    lines = []
    for heading, note, members in by_section(settings):
        lines += [f'.SS "{roff(heading)}"'] + [roff(note)] * bool(note)
        for setting in members:
            value = example(setting)
            others = [f"--{setting.name}"] * setting.has_flag + [setting.variable]
            lines += [".TP", f"{bold(setting.key)} = "
                      + (roff(value) if value else italic(setting.value_name)),
                      roff(meaning(setting, credentials)), ".br",
                      "Also " + " or ".join(map(bold, others)) + "."]
    return "\n".join(lines)


def from_help(text: str) -> str:
    """A help of gaugeway-sim, but for its first line. Two spaces part the items of a list there."""
    lines = []
    for paragraph in text.replace("Usage:", " ").strip().split("\n\n")[1:]:
        for piece in BETWEEN_PIECES.split(paragraph):
            items = re.split(r"\s{2,}", piece.replace("  (", " (").strip())
            if flags := flags_in_help(piece):
                lines += entries(flags)
            elif not piece.startswith(" "):
                lines += [".PP", roff(piece)]
            elif items[0].startswith("gaugeway") and len(items) == 2:
                lines += [".TP", bold(items[0]), roff(items[1])]
            elif items[0].startswith("--"):
                lines += [".TP", bold(items[0])]
            else:
                lines += [".RS", roff("; ".join(items)).replace(",", r",\:"), ".RE"]
    return "\n".join(lines)
