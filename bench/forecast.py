#!/usr/bin/python3
"""Prints the accuracy of the remaining-life forecast beside its baselines, or refits its prior."""

import argparse
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from forecast_cells import (GRID, SHARES, Array, Case, Cell, Product, alone, errors, halves, lives,
                            read_cells)
from forecast_fit import Fitter

ROOT = Path(__file__).resolve().parents[1]
ERRATIC = "nasa_other"


def straight_line(case: Case) -> float:
    """Through every cycle so far, and held to 5,000 cycles where it is nearly level."""
    known = case.cell.cycles <= case.seen
    slope, start = np.polyfit(case.cell.cycles[known], case.cell.soh_pct[known], 1)
    end = (case.cell.threshold_pct - start) / slope if slope < 0 else np.inf
    return float(np.clip(end, case.seen, 5000))


def three_nearest(case: Case) -> float:
    """The lives of the nearest curves that outlived the cell's age, weighted by 1 / distance."""
    ended = [peer for peer, last in case.fleet if 0 < peer.life <= last]
    peers = [peer for peer in ended if peer.life > case.seen] or ended
    if not peers:
        return 2.0 * case.seen
    known = case.cell.cycles <= case.seen
    cycles, soh = case.cell.cycles[known], case.cell.smooth_pct[known]
    apart = np.array([np.sqrt(np.mean((np.interp(cycles, peer.cycles, peer.smooth_pct) - soh) ** 2))
                      for peer in peers])
    nearest = np.argsort(apart)[:3]
    return max(case.seen, float(np.average([peers[i].life for i in nearest],
                                           weights=1 / (apart[nearest] + 1e-6))))


class Trial:
    def __init__(self, product: Product, cases: Sequence[Case],
                 priors: dict[str, list[float]]) -> None:
        """`priors` has one for each set; an empty one means the built-in prior."""
        sets = {group: [case for case in cases if case.cell.group == group] for group in priors}
        self.cases = [case for group in priors for case in sets[group]]
        self.rows = np.concatenate([product.forecast(sets[g], priors[g]) for g in priors])
        self.groups = np.array([case.cell.group for case in self.cases])
        self.shares = np.array([case.share for case in self.cases])
        self.on_grid = np.isin(self.shares, GRID)

    def error(self, where: Array, ends: Sequence[float] | None = None) -> str:
        ends_used = self.rows[:, 0] if ends is None else np.array(ends)
        return f"{errors(self.cases, ends_used)[where].mean():.1%}"

    def held(self, where: Array) -> str:
        truth = lives(self.cases)
        return f"{((self.rows[:, 1] <= truth) & (truth <= self.rows[:, 2]))[where].mean():.0%}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def print_accuracy(single: Trial, fleet: Trial) -> None:
    line = [straight_line(case) for case in single.cases]
    twice = [2.0 * case.seen for case in single.cases]
    nearest = [three_nearest(case) for case in fleet.cases]
    titles = ("Straight line", "Twice the cycles seen", "Alone", "Held", "Three nearest",
              "With a fleet", "Held")

    def figures(a: Array, b: Array) -> list[str]:
        return [single.error(a, line), single.error(a, twice), single.error(a), single.held(a),
                fleet.error(b, nearest), fleet.error(b), fleet.held(b)]

    heading("Set", "Cells", *titles)
    for group in [*sorted(set(single.groups)), "All"]:
        a, b = (each.on_grid & ((each.groups == group) | (group == "All"))
                for each in (single, fleet))
        row(group, a.sum() // len(GRID), *figures(a, b))
    heading("Share of life", *titles, "No answer alone")
    for share in SHARES:
        a = single.shares == share
        row(f"{share:.0%}", *figures(a, fleet.shares == share),
            f"{(single.rows[a, 0] == 0).sum()} of {a.sum()}")


def variations(cells: Sequence[Cell]) -> dict[str, list[Case]]:
    cases = halves(cells)

    def few(count: int) -> list[Case]:
        return [replace(case, fleet=(case.fleet * 2)[i % len(case.fleet):][:count])
                for i, case in enumerate(cases) if len(case.fleet) >= count]

    def unfinished(case: Case) -> Case:
        """Each peer is stopped at its own share, from 50 to 95%, of its life."""
        return replace(case, fleet=tuple((peer, int((0.5 + 0.05 * (i % 10)) * (peer.life or last)))
                                         for i, (peer, last) in enumerate(case.fleet)))

    def same_age(case: Case) -> Case:
        return replace(case, fleet=tuple((peer, case.seen) for peer, _ in case.fleet))

    def strangers(case: Case) -> Case:
        others = [cell for cell in cells if cell.group != case.cell.group]
        return replace(case, fleet=tuple((peer, int(peer.cycles[-1])) for peer in others[::8]))

    higher = [replace(cell, threshold_pct=88) for cell in cells]
    return {"One peer": few(1), "Two peers": few(2),
            "No peer finished: each at 50 to 95% of its life": list(map(unfinished, cases)),
            "Every peer as old as the cell": [same_age(c) for c in cases if c.share == 0.5],
            "Peers only from the other sets": list(map(strangers, cases)),
            "Threshold of 88%, alone": alone(higher), "Threshold of 88%, fleet": halves(higher)}


def print_robustness(product: Product, cells: Sequence[Cell], erratic: Sequence[Cell]) -> None:
    fleet = tuple((cell, int(cell.cycles[-1])) for cell in erratic)
    # A life only sets when these are asked; most of them have none to score.
    for cell in erratic:
        cell.life = int(cell.cycles[-1])
    cases = [Case(cell, share, peers)
             for peers in ((), fleet) for cell in erratic for share in SHARES]
    rows = product.forecast(cases)
    sound = np.isfinite(rows).all(axis=1) & (rows[:, 1] <= rows[:, 0]) & (rows[:, 0] <= rows[:, 2])
    print(f"\n{ERRATIC}: {sound.sum()} of {len(rows)} answers are finite and in order.")

    largest = max(({c.group for c in cells}), key=[c.group for c in cells].count)
    members = [cell for cell in cells if cell.group == largest and cell.life]
    crowd = (members * 500)[:500]
    seconds = [product.forecast([Case(cell, 0.5, peers) for cell in crowd])[:, 4].sum()
               for peers in (tuple((cell, cell.life + 5) for cell in crowd[:size])
                             for size in (32, 500))]
    print(f"500 forecasts with 500 peers each take {seconds[1]:.2f} s, "
          f"{seconds[1] / seconds[0]:.1f} times as long as with 32.")


def plot(trials: dict[str, Trial], output: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5), layout="constrained")
    for (title, trial), axes in zip(trials.items(), figure.subplots(1, 2, sharey=True)):
        for group in sorted(set(trial.groups)):
            own = trial.on_grid & (trial.groups == group)
            axes.loglog(lives(trial.cases)[own], trial.rows[own, 0], ".", markersize=4, label=group)
        ends = np.array([15, 4000])
        axes.plot(ends, ends, "k", linewidth=0.6)
        axes.fill_between(ends, 0.8 * ends, 1.2 * ends, color="0.9", zorder=0, label="Within 20%")
        axes.set(title=f"{title}: {trial.error(trial.on_grid)} error", xlim=ends, ylim=ends,
                 xlabel="True life, cycles")
    figure.axes[0].set(ylabel="Forecast at 30, 50 and 70% of life, cycles")
    figure.axes[0].legend()
    figure.savefig(output, dpi=80, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--plot", type=Path, help="a PNG file to draw forecast against truth in")
    parser.add_argument("--fit", action="store_true", help="rewrite analytics/prior_fitted.cpp")
    options = parser.parse_args()
    if not (options.data / "ageing/cells.csv").is_file():
        parser.error(f"{options.data} has no ageing/cells.csv; give --data")
    every = read_cells(options.data / "ageing")
    cells = [cell for cell in every if cell.group != ERRATIC]

    with closing(Product(ROOT / "build/release/bench/bin/bench_forecast")) as product:
        fitter = Fitter(product, cells)
        if options.fit:
            (ROOT / "analytics/prior_fitted.cpp").write_text(fitter.fit().source())
            return
        priors = {group: fitter.fit(group).numbers() for group in sorted({c.group for c in cells})}
        single, fleet = (Trial(product, cases(cells), priors) for cases in (alone, halves))
        print_accuracy(single, fleet)
        trials = {title: Trial(product, cases, priors)
                  for title, cases in variations(cells).items()}
        for title, cases in (("alone", alone(cells)), ("fleet", halves(cells))):
            trials[f"Built-in prior, which has seen these cells, {title}"] = Trial(
                product, cases, {group: [] for group in priors})
        heading("Variation", "Error", "Held")
        for title, trial in trials.items():
            row(title, trial.error(trial.on_grid), trial.held(trial.on_grid))
        print_robustness(product, cells, [cell for cell in every if cell.group == ERRATIC])
    if options.plot:
        plot({"Alone": single, "With a fleet": fleet}, options.plot)


if __name__ == "__main__":
    main()
