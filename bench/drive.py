"""Scores the gauge's state of charge on drive runs, through the two programs that users run."""

import csv
import io
import math
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

FIELD_START_SOC = 0.75
FIELD_SETTLING_S = 600


class Row(NamedTuple):
    time_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    soc_true: float


@dataclass(frozen=True)
class Cell:
    title: str
    folder: str
    capacity_mah: int

    def runs(self, data: Path) -> list[Path]:
        """The drive runs. The slow curves are neither fitted as runs nor scored."""
        return sorted(file for file in (data / "drive" / self.folder).glob("*_*C.csv")
                      if pattern(file) != "C20")


PANASONIC = Cell("Panasonic 18650PF", "panasonic_18650pf", 2997)
LFP = Cell("A123 LFP", "a123_lfp", 1065)


@dataclass(frozen=True)
class Trace:
    """In points, for each row of a trial. Rows before `first_scored` do not count."""
    times_s: list[float]
    truth: list[float]
    estimate: list[float]
    uncertainty: list[float]
    first_scored: int

    def errors(self) -> list[float]:
        return [a - b for a, b in zip(self.estimate, self.truth)][self.first_scored:]

    def rmse(self) -> float:
        errors = self.errors()
        return math.sqrt(sum(error * error for error in errors) / len(errors))

    def share_within_two_sigma(self) -> float:
        pairs = list(zip(self.errors(), self.uncertainty[self.first_scored:]))
        return sum(abs(error) <= 2 * sigma for error, sigma in pairs) / len(pairs)


class Trial(NamedTuple):
    rows: list[Row]
    settling_s: float


def pattern(run: Path) -> str:
    return run.stem.split("_")[0]


def read_rows(run: Path) -> list[Row]:
    with open(run) as file:
        return [Row(*(float(row[name]) for name in Row._fields)) for row in csv.DictReader(file)]


def clean(rows: list[Row], cell: Cell) -> Trial:
    return Trial(rows, 0)


def field(rows: list[Row], cell: Cell, start_soc: float = FIELD_START_SOC, sign: int = 1) -> Trial:
    """Boots in mid-run, with a current sensor that is 1% and C/200 high, or low for sign -1."""
    start = next(i for i, row in enumerate(rows) if row.soc_true <= start_soc)
    offset_a = cell.capacity_mah / 1000 / 200
    return Trial([row._replace(current_a=row.current_a + sign * (row.current_a / 100 + offset_a))
                  for row in rows[start:]], FIELD_SETTLING_S)


Test = Callable[[list[Row], Cell], Trial]


def fit(programs: Path, cell: Cell, runs: list[Path], output: Path, *flags: str) -> None:
    subprocess.run([programs / "gaugeway", "profile", "fit", *runs, "--ocv",
                    runs[0].with_name("ocv.csv"), "--capacity-mah", str(cell.capacity_mah),
                    "--output", output, *flags], check=True, stdout=subprocess.DEVNULL)


def held_out(programs: Path, data: Path, cell: Cell, scratch: Path) -> Iterator[tuple[Path, Path]]:
    """Each run, with a profile that was fitted without any run of its pattern."""
    runs = cell.runs(data)
    for name in sorted(set(map(pattern, runs))):
        profile = scratch / f"{cell.folder}_without_{name}.profile"
        fit(programs, cell, [run for run in runs if pattern(run) != name], profile)
        yield from ((run, profile) for run in runs if pattern(run) == name)


def replay(programs: Path, profile: Path, trial: Trial, *flags: str) -> Trace:
    """The gauge is not given the truth."""
    log = ",".join(Row._fields[:4]) + "\n" + "".join(
        "{},{},{},{}\n".format(*row[:4]) for row in trial.rows)
    printed = subprocess.check_output(
        [programs / "gaugeway-sim", "replay", "-", "--profile", profile, *flags],
        input=log, text=True)
    answers = list(csv.DictReader(io.StringIO(printed)))
    if len(answers) != len(trial.rows):
        raise RuntimeError(f"{len(answers)} answers to {len(trial.rows)} rows")
    times_s = [row.time_s - trial.rows[0].time_s for row in trial.rows]
    return Trace(times_s, [100 * row.soc_true for row in trial.rows],
                 [float(answer["soc_pct"]) for answer in answers],
                 [float(answer["soc_uncertainty_pct"] or 0) for answer in answers],
                 sum(time_s < trial.settling_s for time_s in times_s))
