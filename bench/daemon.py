#!/usr/bin/python3
"""Measures the whole daemon: processor time against two yardsticks, memory and wake-ups."""

import argparse
from collections.abc import Callable

import daemon_cpu
import daemon_idle
import daemon_memory

PARTS: dict[str, Callable[[argparse.Namespace], list[str]]] = {
    "cpu": lambda given: daemon_cpu.against_baseline(given.seconds),
    "cpu-500": lambda given: daemon_cpu.large_fleet(given.seconds),
    "outage": lambda given: daemon_memory.outage(50, given.hours or 24),
    "outage-500": lambda given: daemon_memory.outage(500, given.hours or 1),
    "reconnects": lambda given: daemon_memory.reconnects(1000),
    "idle": lambda given: daemon_idle.wake_ups(given.seconds),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"{', '.join(PARTS)}; by default all")
    parser.add_argument("--seconds", type=float, default=60,
                        help="the window; whole minutes count the daemon's reports fairly")
    parser.add_argument("--hours", type=float, help="of an outage, on the devices' clocks")
    arguments = parser.parse_args()
    for name in arguments.parts:
        if name not in PARTS:
            parser.error(f"there is no part named {name}")
    for name in arguments.parts or PARTS:
        print(*PARTS[name](arguments), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
