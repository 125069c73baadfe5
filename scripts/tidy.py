#!/usr/bin/python3
"""scripts/tidy.py BUILD_TREE [FOLDER...]: runs clang-tidy on every tracked C and C++ source.

Nearly all of clang-tidy's time goes on the standard headers, so the files of one target are checked
as one unit. Files whose private names clash are split up until they compile.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass
class Unit:
    flags: list[str]
    files: list[Path] = field(default_factory=list)


def find_units(tree: Path, folders: list[str]) -> list[Unit]:
    listed = subprocess.check_output(["git", "ls-files", "-z", *folders], cwd=ROOT, text=True)
    sources = {ROOT / name for name in listed.split("\0") if name.endswith((".c", ".cpp"))}
    # A port's C files compile only inside their SDK.
    sources -= set((ROOT / "firmware/ports").rglob("*.c"))
    # What a release generated must stay as it is.
    sources -= set((ROOT / "tests/formats").glob("*/*.c"))
    units: dict[tuple[str, str], Unit] = {}
    for entry in json.loads((tree / "compile_commands.json").read_text()):
        file = Path(entry["file"]).resolve()
        if file not in sources:
            continue
        sources.remove(file)
        # clang cannot read GCC's precompiled headers.
        words = shlex.split(re.sub(r"-include \S+/cmake_pch.hxx", "", entry["command"]))
        output = words.index("-o")
        target = words[output + 1].split(".dir/")[0]
        flags = [word for word in words[1:output] if not word.startswith("-W")]
        units.setdefault((target, file.suffix), Unit(flags)).files.append(file)
    if sources:
        sys.exit(f"{tree} does not build {', '.join(sorted(map(str, sources)))}")
    return sorted(units.values(), key=lambda unit: -sum(f.stat().st_size for f in unit.files))


def check(unit: Unit) -> str:
    """Returns the findings, which are empty if there are none."""
    suffix = unit.files[0].suffix
    # The static analyser follows included sources only under this name.
    with tempfile.NamedTemporaryFile("w", prefix="UnifiedSource", suffix=suffix) as joined:
        joined.writelines(f'#include "{file}"  // NOLINT\n' for file in unit.files)
        joined.flush()
        done = subprocess.run(
            ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", joined.name, "--",
             *unit.flags, "-w", "-Xclang", "-analyzer-config", "-Xclang", "mode=shallow"],
            capture_output=True, text=True)
    if done.returncode == 0:
        return ""
    clash = re.search(r"^(\S+):\d+:\d+: error: .*\[clang-diagnostic-error\]", done.stdout, re.M)
    if not clash or len(unit.files) == 1:
        return done.stdout + done.stderr
    culprit = Path(clash[1])
    split = unit.files.index(culprit) if culprit in unit.files[1:] else len(unit.files) // 2
    return check(Unit(unit.flags, unit.files[:split])) + check(Unit(unit.flags, unit.files[split:]))


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    failed = False
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for findings in pool.map(check, find_units(Path(sys.argv[1]), sys.argv[2:])):
            print(findings, end="", flush=True)
            failed = failed or bool(findings)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
