#!/usr/bin/python3
"""Times `health`, `rul` and `status`, as whole processes, on a year of samples and on a week."""

import argparse
import contextlib
import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

from rig import rig
from harness.gateway import Gateway
from harness.process import BIN, clean_environment

VERBS = ["health", "rul", "status"]
CASES = [("Stopped", "stopped", False),
         ("Killed just before a seal", "killed", False),
         ("The daemon running on that", "killed", True),
         ("Killed with 144 more devices in the journal", "fleet", False)]


def run(*words: object) -> tuple[float, str]:
    """Milliseconds, and the output."""
    environment = clean_environment()
    start = time.perf_counter()
    output = subprocess.check_output([BIN / "gaugeway", *map(str, words)], env=environment,
                                     text=True)
    return 1000 * (time.perf_counter() - start), output


def describe(store: Path) -> str:
    def ask(verb: str) -> Any:
        return json.loads(run(verb, "--json", "--data-dir", store)[1])
    stored, life = ask("status")["store"], ask("rul")["devices"][0]
    return (f"{stored['samples']:,} samples in {stored['size_bytes'] / 1e6:.1f} MB; "
            f"{life['current_cycles']} cycles, health {life['current_health']:.1f}%, "
            f"forecast {life['status']}")


def compare(stores: list[Path], verb: str, repeats: int) -> str:
    """The stores take turns, so that a busy moment slows both."""
    rounds = [[run(verb, "--data-dir", store)[0] for store in stores] for _ in range(repeats)]
    week, year = (statistics.median(times[index] for times in rounds) for index in (0, 1))
    return f"{year:.0f} ms ({year / week:.1f})"


def daemon_on(store: Path) -> Any:
    gateway = Gateway(store.parent, "unix:path=/nonexistent/bus")
    gateway.data_dir, gateway.flags = store, []
    return gateway


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--repeats", type=int, default=15)
    arguments = parser.parse_args()
    with rig() as running:
        folders = [running.folder(), running.folder()]
        lines = []
        for folder, days in zip(folders, [7, arguments.days]):
            subprocess.run([BIN.parent / "bench/bin/bench_year", folder, str(days)], check=True)
            lines.append(f"{days} days: {describe(folder / 'stopped')}")
        start_ms = statistics.median(run("--version")[0] for _ in range(arguments.repeats))
        lines += [f"Starting the program takes {start_ms:.0f} ms.", "",
                  f"| {arguments.days} days (against 7) | `{'` | `'.join(VERBS)}` |",
                  "|---|---|---|---|"]
        for title, name, with_daemon in CASES:
            stores = [folder / name for folder in folders]
            with contextlib.ExitStack() as daemons:
                for store in stores if with_daemon else []:
                    daemons.enter_context(daemon_on(store))
                times = [compare(stores, verb, arguments.repeats) for verb in VERBS]
            lines.append(f"| {title} | {' | '.join(times)} |")
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
