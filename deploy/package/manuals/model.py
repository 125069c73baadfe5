"""The programs' verbs, flags and settings, as the programs themselves give them."""

import re
from dataclasses import dataclass, field


def without_asides(text: str) -> str:
    return re.sub(r" \([^)]*\)", "", text)


def choices_of(value_name: str, help_text: str) -> list[str]:
    """The words of a value such as "a|b", or of a help that is only "a, b (the default) or c"."""
    if "|" in value_name:
        return value_name.split("|")
    if value_name == "BOOL":
        return ["true", "false"]
    text = without_asides(help_text)
    if re.fullmatch(r"[\w-]+(, [\w-]+)* or [\w-]+", text):
        return re.split(", | or ", text)
    return []


@dataclass(frozen=True)
class Parameter:
    name: str  # "--device", or "FILE" for a word that follows no flag.
    value_name: str  # Empty for a switch.
    heading: str
    help: str
    required: bool = False
    repeatable: bool = False

    @property
    def choices(self) -> list[str]:
        return choices_of(self.value_name, self.help) if self.value_name else []

    @property
    def takes_file(self) -> bool:
        return self.value_name in ("FILE", "PATH", "PROFILE")

    @property
    def takes_folder(self) -> bool:
        return self.value_name == "DIR"


@dataclass
class Command:
    words: str  # "gaugeway profile fit"
    help: str
    flags: list[Parameter] = field(default_factory=list)
    files: list[Parameter] = field(default_factory=list)  # The words that follow no flag.
    verbs: list["Command"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.words.split()[-1]

    def walk(self) -> list["Command"]:
        return [self] + [command for verb in self.verbs for command in verb.walk()]


@dataclass(frozen=True)
class Setting:
    key: str  # "influxdb.ca_file"
    name: str  # "influxdb-ca-file"
    variable: str
    value_name: str
    help: str
    has_flag: bool
    is_list: bool

    @property
    def section(self) -> str:
        return self.key.rpartition(".")[0]


def read_description(text: str) -> tuple[Command, list[Setting]]:
    """Reads what describe.cpp prints."""
    commands: dict[str, Command] = {}
    settings = []
    for kind, *row in (line.split("\t") for line in text.splitlines()):
        if kind == "command":
            command = commands[row[0]] = Command(row[0], row[1])
            if " " in command.words:
                commands[command.words.rpartition(" ")[0]].verbs.append(command)
        elif kind == "parameter":
            name, value_name, heading, help_text, required, repeatable = row
            (command.flags if name.startswith("-") else command.files).append(
                Parameter(name, value_name, heading, help_text, required == "true",
                          repeatable == "true"))
        else:
            key, name, variable, value_name, help_text, has_flag, is_list = row
            settings.append(Setting(key, name, variable, value_name, help_text,
                                    has_flag == "true", is_list == "true"))
    return commands["gaugeway"], settings


def flags_in_help(text: str) -> list[Parameter]:
    """The lines of gaugeway-sim's help that have a flag, perhaps a value, and a meaning."""
    return [Parameter(name, value_name, "", meaning, repeatable="repeatable" in meaning)
            for name, value_name, meaning
            in re.findall(r"^  (--[a-z-]+)(?: (\S+))?  +(.+)$", text, re.MULTILINE)]


def read_simulator(main_help: str, replay_help: str) -> Command:
    common = [Parameter("--help", "", "", "Print the help")]
    program = Command("gaugeway-sim", main_help.splitlines()[0],
                      common + [Parameter("--version", "", "", "Print the version")])
    modes = dict(re.findall(r"gaugeway-sim (\w+) [^\n]*?\.\.\.  +(.+)", main_help))
    for mode, meaning in modes.items():
        verb = Command(f"gaugeway-sim {mode}", meaning.partition(";")[0])
        if mode == "replay":
            verb.files = [Parameter("FILE", "", "", "The recorded log", required=True)]
            verb.flags = [Parameter("--profile", "PROFILE", "", "The cell's profile")]
            verb.flags += flags_in_help(replay_help)
        else:
            verb.flags = [flag for flag in flags_in_help(main_help)
                          if flag.help.partition(":")[0] not in modes.keys() - {mode}]
        verb.flags += common
        program.verbs.append(verb)
    return program
