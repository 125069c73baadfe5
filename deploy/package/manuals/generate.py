"""Writes the man pages, the completion, the commented configuration and the packed changelog.

usage: generate.py FOLDER DESCRIBE GAUGEWAY_SIM [EMULATOR...]
"""

import email.utils
import gzip
import re
import subprocess
import sys
from pathlib import Path

import completion
import configuration
import model
import pages

HERE = Path(__file__).resolve().parent


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    data = text.encode()
    path.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def main(folder: Path, describe: str, simulator: str, emulator: list[str]) -> None:
    def output(*command: str) -> str:
        return subprocess.check_output([*emulator, *command], encoding="utf-8")

    program, settings = model.read_description(output(describe))
    helps = output(simulator, "--help"), output(simulator, "replay", "--help")
    unit = (HERE.parents[2] / "systemd/gaugeway.service").read_text(encoding="utf-8")
    credentials = set(re.findall(r"^LoadCredential=([\w-]+):", unit, re.MULTILINE))
    changelog = (HERE.parent / "debian/changelog").read_text(encoding="utf-8")
    released = email.utils.parsedate_to_datetime(re.findall(r"^ -- .*>  (.*)", changelog, re.M)[0])

    parts: dict[str, str] = {
        "DATE": released.date().isoformat(),
        "VERSION": output(simulator, "--version").split()[-1],
        "VERBS": pages.verbs(program, settings),
        "SETTING_FLAGS": pages.setting_flags(program, settings),
        "KEYS": pages.keys(settings, credentials),
        "SIMULATOR": pages.from_help(helps[0]),
        "REPLAY": pages.from_help(helps[1]),
    }
    for page in HERE.glob("*.in"):
        write(folder / f"man/man{page.stem[-1]}/{page.stem}.gz",
              re.sub(r"@([A-Z_]+)@", lambda name: parts[name[1]], page.read_text(encoding="utf-8")))
    for each in (program, model.read_simulator(*helps)):
        write(folder / "bash" / each.name, completion.bash(each))
        write(folder / "zsh" / f"_{each.name}", completion.zsh(each))
        write(folder / "fish" / f"{each.name}.fish", completion.fish(each))
    write(folder / "changelog.gz", changelog)
    write(folder / "gaugeway.toml", configuration.commented_file(settings, credentials))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3], sys.argv[4:])
