#!/usr/bin/python3
"""Prints the tables of the gauge's accuracy, and draws its estimate against the truth."""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from statistics import mean

import drive
from drive import Trace

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = ROOT / "build/release/bin"
TESTS: dict[str, drive.Test] = {
    "Clean": drive.clean,
    "Field": drive.field,
    "Field, current read low": partial(drive.field, sign=-1),
    "Field, booting at 55%": partial(drive.field, start_soc=0.55),
}
PLOTTED = ["Cycle1_25C", "Cycle1_0C", "UDDS_-20C", "DST_20C"]


def summary(cell: drive.Cell, test: str, model: dict[str, Trace], others: list[list[Trace]]) -> str:
    worst = max(model, key=lambda name: model[name].rmse())
    within = mean(trace.share_within_two_sigma() for trace in model.values())
    means = (f"{mean(map(Trace.rmse, traces)):.2f}" for traces in [list(model.values()), *others])
    return (f"| {cell.title} | {test} | {' | '.join(means)} "
            f"| {model[worst].rmse():.2f}, {worst} | {within:.0%} |")


def plot(traces: dict[str, Trace], output: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    for name, axes in zip(PLOTTED, figure.subplots(2, 2).flat):
        trace = traces[name]
        minutes = [time_s / 60 for time_s in trace.times_s]
        low, high = ([soc + width * sigma for soc, sigma in zip(trace.estimate, trace.uncertainty)]
                     for width in [-2, 2])
        axes.fill_between(minutes, low, high, alpha=0.2, label="Its own 2σ")
        axes.plot(minutes, trace.estimate, label="Gauge")
        axes.plot(minutes, trace.truth, "k--", linewidth=1, label="Lab")
        axes.set(title=f"{name}: {trace.rmse():.1f} points RMSE", xlabel="Minutes since boot",
                 ylabel="Charge, %", ylim=(0, 100))
    figure.axes[0].legend()
    figure.savefig(output, dpi=80, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--plot", type=Path, help="a PNG file to draw the field test in")
    parser.add_argument("--runs", action="store_true", help="print each run's error too")
    options = parser.parse_args()
    if not (options.data / "drive").is_dir():
        parser.error(f"{options.data} has no folder of drive runs; give --data")

    print("| Cell | Test | Model | Coulomb | Table | Model's worst run | Time within its 2σ |")
    print("|---|---|---|---|---|---|---|")
    plotted: dict[str, Trace] = {}
    for cell in [drive.PANASONIC, drive.LFP]:
        with tempfile.TemporaryDirectory() as scratch:
            runs = [(run.stem, drive.read_rows(run), profile)
                    for run, profile in drive.held_out(PROGRAMS, options.data, cell, Path(scratch))]
            for title, test in TESTS.items():
                model, *others = (
                    {name: drive.replay(PROGRAMS, profile, test(rows, cell), "--mode", mode)
                     for name, rows, profile in runs} for mode in ["model", "coulomb", "table"])
                print(summary(cell, title, model, [list(other.values()) for other in others]))
                if options.runs:
                    print(", ".join(f"{name} {each.rmse():.2f}" for name, each in model.items()))
                if test is drive.field:
                    plotted.update(model)
    if options.plot:
        plot(plotted, options.plot)


if __name__ == "__main__":
    main()
