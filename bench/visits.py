#!/usr/bin/python3
"""Prints how many devices one adapter visits in a minute, on the stand-in with the real delays."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WARM_UP_S = 15


def visits(sim: "subprocess.Popen[str]") -> int:
    assert sim.stdin and sim.stdout
    print("stats", file=sim.stdin, flush=True)
    answer = next(line for line in sim.stdout if line.startswith("ok "))
    return sum(device["visits"] for device in json.loads(answer[3:])["devices"])


def visits_a_minute(programs: Path, links: int, seconds: float) -> float:
    command = [str(programs / "gaugeway-sim"), "bluez", "--control", "-", "--delay-scale", "1",
               "--device", "count=500,history=16384,past=150", "--command", f"link-limit {links}"]
    with (tempfile.TemporaryDirectory() as folder,
          subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                           text=True) as sim):
        assert sim.stdout
        bus = next(line for line in sim.stdout if line.startswith("bus "))[4:].strip()
        daemon = subprocess.Popen(
            [str(programs / "gaugeway"), "run", "--data-dir", folder, "--config", os.devnull],
            env={"DBUS_SYSTEM_BUS_ADDRESS": bus}, stderr=subprocess.DEVNULL)
        try:
            time.sleep(WARM_UP_S)
            before = visits(sim)
            time.sleep(seconds)
            return (visits(sim) - before) * 60 / seconds
        finally:
            daemon.terminate()
            daemon.wait()
            sim.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=Path, default=ROOT / "build/release/bin")
    parser.add_argument("--links", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    rate = visits_a_minute(arguments.programs, arguments.links, arguments.seconds)
    print(f"500 devices on {arguments.links} links: {rate:.0f} visits a minute")


if __name__ == "__main__":
    main()
