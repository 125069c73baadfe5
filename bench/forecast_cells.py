"""Laboratory cells and made-up ones, and the way to put them through the product's forecaster."""

import csv
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
GRID = (0.3, 0.5, 0.7)
SHARES = (0.1, *GRID, 0.9)
SHORTEST_LIFE = 20


@dataclass(eq=False)
class Cell:
    group: str
    rated_mah: float
    threshold_pct: float
    cycles: Array
    soh_pct: Array

    def __post_init__(self) -> None:
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(self.soh_pct, 2, "edge"), 5)
        self.smooth_pct: Array = np.median(windows, axis=1)
        self.life = self.life_to(self.threshold_pct)

    def life_to(self, threshold_pct: float) -> int:
        """The first cycle whose centred median of five is below the threshold; 0 for none."""
        below = self.cycles[self.smooth_pct < threshold_pct]
        return int(below[0]) if len(below) and below[0] >= SHORTEST_LIFE else 0


def read_cells(folder: Path) -> list[Cell]:
    cells = []
    with (folder / "cells.csv").open() as index:
        for row in csv.DictReader(index):
            table = np.loadtxt(folder / row["set"] / f"{row['cell']}.csv", delimiter=",",
                               skiprows=1, ndmin=2)
            rated_mah = float(row["rated_mah"])
            cells.append(Cell(row["set"], rated_mah, 100 * float(row["eol_fraction"]),
                              table[:, 0].astype(int), 100 * table[:, 1] / rated_mah))
    return cells


def made_up_cells(count: int = 400) -> list[Cell]:
    """Random blends of an early loss, a steady fade and a knee, with recoveries and noise.

    A few laboratories cover few kinds of ageing. These keep the fit sane between and beyond them.
    """
    random = np.random.default_rng(1)
    cells = []
    for _ in range(count):
        life = int(np.exp(random.uniform(np.log(30), np.log(5000))))
        cycles = np.arange(1, int(1.2 * life), 1 + life // 500)
        age = cycles / life
        early = (age ** random.uniform(0.4, 0.8) if random.random() < 0.5
                 else 1 - np.exp(-age / random.uniform(0.03, 0.25)))
        loss = random.dirichlet([0.7, 1, 0.7]) @ np.stack([early, age, age ** random.uniform(2, 8)])
        start, end = random.uniform(93, 108), random.choice([60, 70, 75, 80, 80, 80, 85])
        soh = start - (start - end) * loss
        if random.random() < 0.4:
            since_rest = (age / random.uniform(0.05, 0.2) + random.random()) % 1
            soh += random.uniform(0, 1.5) * (np.exp(-4 * since_rest) - 0.25)
        soh += random.normal(size=len(age)) * np.exp(random.uniform(np.log(0.01), np.log(0.4)))
        cells.append(Cell("made up", 1000, float(end), cycles, soh))
    return cells


@dataclass(frozen=True)
class Case:
    """A forecast to make, and the peers to make it with, each up to some cycle."""

    cell: Cell
    share: float
    fleet: tuple[tuple[Cell, int], ...] = ()

    @property
    def seen(self) -> int:
        return int(self.share * self.cell.life)


def alone(cells: Sequence[Cell]) -> list[Case]:
    cases = (Case(cell, share) for cell in cells for share in SHARES)
    return [case for case in cases if case.seen >= 5]


def halves(cells: Sequence[Cell]) -> list[Case]:
    """Every other cell of a set is the fleet of the rest, and then the other way round."""
    cases = []
    for group in sorted({cell.group for cell in cells}):
        members = [cell for cell in cells if cell.group == group]
        for half in (0, 1):
            fleet = tuple((peer, int(peer.cycles[-1])) for peer in members[half::2])
            cases += [Case(case.cell, case.share, fleet) for case in alone(members[1 - half::2])]
    return cases


class Product:
    """A running bench_forecast."""

    def __init__(self, program: Path) -> None:
        self._process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                         text=True)
        self._numbers: dict[Cell, int] = {}

    def close(self) -> None:
        self._process.communicate()

    def _ask(self, verb: str, numbers: Iterable[float]) -> list[float]:
        assert self._process.stdin and self._process.stdout
        print(verb, " ".join(map(str, numbers)), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if not answer:
            raise RuntimeError("bench_forecast has stopped")
        return [float(word) for word in answer.split()]

    def _number(self, cell: Cell) -> int:
        if cell not in self._numbers:
            rows = zip(cell.cycles.tolist(), (cell.soh_pct * cell.rated_mah / 100).tolist())
            self._ask("cell", [cell.rated_mah, *(value for row in rows for value in row)])
            self._numbers[cell] = len(self._numbers)
        return self._numbers[cell]

    def shape(self, cell: Cell, first: int, last: int, threshold_pct: float) -> list[float]:
        """The cycles in the stretch, and then its shape."""
        return self._ask("shape", [self._number(cell), first, last, threshold_pct])

    def forecast(self, cases: Sequence[Case], prior: Sequence[float] = ()) -> Array:
        """A row for each case: the end cycle, its low and high, the peers used, and seconds."""
        self._ask("prior", prior)
        rows, fleet = [], None
        for case in cases:
            if case.fleet != fleet:
                fleet = case.fleet
                self._ask("fleet", [n for peer, last in fleet for n in (self._number(peer), last)])
            rows.append(self._ask(
                "life", [self._number(case.cell), 0, case.seen, case.cell.threshold_pct]))
        return np.array(rows).reshape(-1, 5)


def lives(cases: Sequence[Case]) -> Array:
    return np.array([case.cell.life for case in cases])


def errors(cases: Sequence[Case], end_cycles: Array) -> Array:
    """No forecast counts as 100%."""
    return np.array(abs(end_cycles / lives(cases) - 1))
