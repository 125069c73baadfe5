"""Builds the gauge for microcontrollers, runs it under QEMU and measures its images."""

import math
import random
import re
import struct
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
ALL_SENSORS = 7

# libgcc's software floating point, in Arm's names and the generic ones, and the allocators.
FORBIDDEN = re.compile(
    r"__aeabi_(c?[fd]r?(add|sub|mul|div|neg|cmp)\w*|[fdh]2\w+|u?[il]2[fd])"
    r"|__[a-z]+[sdt]f([sdt]i|\d)?"
    r"|_*(malloc|calloc|realloc|free|s?brk|aligned_alloc|memalign)(_r)?|_Z(n[wa]|d[la])\w+")


class Reading(NamedTuple):
    now_ms: int
    voltage_mv: int
    current_ua: int
    temperature_centi_c: int
    valid: int = ALL_SENSORS
    charger: int = 0
    active: int = 0


class Cost(NamedTuple):
    """Of one update."""
    most_instructions: int
    mean_instructions: int
    stack_bytes: int


class Replay(NamedTuple):
    output: bytes
    costs: dict[str, Cost]


@dataclass(frozen=True)
class Target:
    preset: str
    tools: str
    qemu: tuple[str, ...]

    def build(self) -> None:
        done = subprocess.run([ROOT / "scripts/build.sh", self.preset], text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if done.returncode != 0:
            raise RuntimeError(done.stdout)

    def image(self, name: str) -> Path:
        return ROOT / "build" / self.preset / "tests/bin" / name

    def replay_command(self) -> list[str]:
        return [*self.qemu, "-display", "none", "-serial", "none", "-monitor", "none",
                "-nic", "none", "-icount", "shift=7", "-semihosting-config", "enable=on",
                "-kernel", str(self.image("gauge_replay"))]

    def flash_and_ram(self, name: str) -> tuple[int, int]:
        """In bytes. RAM is what is static: the stack is measured by running."""
        listing = subprocess.check_output([self.tools + "size", "-A", self.image(name)], text=True)
        sizes = {words[0]: int(words[1]) for words in map(str.split, listing.splitlines())
                 if len(words) == 3 and words[1].isdigit() and words[2] != "0"}
        sizes.pop(".stack", None)
        ram = sum(size for section, size in sizes.items() if re.search("data|bss", section)
                  and "rodata" not in section)
        return sum(size for section, size in sizes.items() if "bss" not in section), ram

    def forbidden_symbols(self, file: Path) -> list[str]:
        """The floating-point and heap symbols that an image has, or that a library needs."""
        names = subprocess.check_output([self.tools + "nm", "--format=just-symbols", file],
                                        text=True)
        return sorted(filter(FORBIDDEN.fullmatch, set(names.split())))


CORTEX_M4 = Target("cortex-m4", "arm-none-eabi-", ("qemu-system-arm", "-machine", "mps2-an386"))
RV32 = Target("rv32", "riscv64-unknown-elf-",
              ("qemu-system-riscv32", "-machine", "virt", "-bios", "none"))


def replay(command: list[str], readings: Iterable[Reading], folder: Path) -> Replay:
    """Runs the program gauge_replay, which works on files in its folder."""
    (folder / "readings").write_bytes(b"".join(struct.pack("<IiiiBBBx", *r) for r in readings))
    for stale in ["output", "costs"]:
        (folder / stale).unlink(missing_ok=True)
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, timeout=600)
    if done.returncode != 0:
        raise RuntimeError(f"{command[0]} exited with {done.returncode}: {done.stderr}")
    costs = {name: Cost(*map(int, numbers))
             for name, *numbers in map(str.split, (folder / "costs").read_text().splitlines())}
    return Replay((folder / "output").read_bytes(), costs)


def life_of_a_cell(seed: int = 1) -> Iterator[Reading]:
    """A 2.6 Ah cell through pulsed discharges, rests and charges, from 25 down to -20 °C. Sensors
    fail, samples go missing and the uptime wraps."""
    rng = random.Random(seed)
    now_ms, soc = 2**32 - 3_000_000, 0.7
    for celsius in [25, 25, 5, -20]:
        ohms = 0.04 * math.exp((25 - celsius) / 30)
        for phase in ["discharge", "rest", "charge", "rest"]:
            for step in range(300 if phase == "rest" else 1500):
                ocv = 3.3 + 0.9 * soc - 0.9 * math.exp(-25 * soc)
                amps = 0.0
                if phase == "discharge" and soc > 0.002:
                    amps = rng.choice([-1, 0.3, 0.6, 1, 1, 2, 15 if step % 50 == 0 else 3])
                if phase == "charge":
                    amps = -min(1.5, (4.2 - ocv) / ohms)
                interval_ms = 900_000 if rng.random() < 0.0003 else rng.randint(5000, 9000)
                soc = min(max(soc - amps * min(interval_ms, 9000) / 3.6e6 / 2.6, 0), 1)
                now_ms = (now_ms + interval_ms) % 2**32
                lost = rng.choice([1, 2, 4]) if rng.random() < 0.01 else 0
                yield Reading(now_ms, round(1000 * (ocv - amps * ohms) + rng.gauss(0, 2)),
                              round(1e6 * amps + rng.gauss(0, 500)),
                              round(100 * celsius + rng.gauss(0, 30)), ALL_SENSORS & ~lost,
                              active=int(amps > 0))


def extremes(seed: int = 1, count: int = 4000) -> Iterator[Reading]:
    """Readings and intervals at and around every limit, where targets would differ if anywhere."""
    rng = random.Random(seed)

    def number(low: int, high: int) -> int:
        wild = [-2**31, 2**31 - 1, -1, 0, rng.randint(-2**31, 2**31 - 1), low, high]
        return rng.choice(wild) if rng.random() < 0.2 else rng.randint(low, high)

    now_ms = 0
    for _ in range(count):
        now_ms = (now_ms + number(0, rng.choice([10, 2000, 600_000]))) % 2**32
        most_ua = rng.choice([10**4, 10**7, 299 * 10**6])
        yield Reading(now_ms, number(700, 6200), number(-most_ua, most_ua), number(-10_000, 30_000),
                      rng.choice([ALL_SENSORS] * 4 + [rng.randrange(256)]), rng.randrange(5),
                      rng.randrange(2))
