#!/usr/bin/python3
"""Measures `gaugeway import` on synthetic logs: speed, memory, scaling and size at rest."""

import argparse
import os
import random
import subprocess
import tempfile
from pathlib import Path

PROGRAM = Path(__file__).resolve().parent.parent / "build/release/bin/gaugeway"


def write_log(path: Path, rows: int) -> None:
    """Two-hour cycles sampled every 2 s, with noise of 3 mV, 2 mA and 0.3 °C."""
    noise = random.Random(1).gauss
    values = []
    for i in range(36_000):
        phase = i % 3600 / 1800
        volts, amps = (4.1 - phase, 2) if phase < 1 else (2.2 + phase, -2)
        values.append(f"{noise(volts, 0.003):.3f},{noise(amps, 0.002):.4f},{noise(25, 0.3):.2f}\n")
    with path.open("w") as out:
        out.write("time_s,voltage_v,current_a,temperature_c\n")
        out.writelines(f"{2 * i},{values[i % len(values)]}" for i in range(rows))


def measure(program: Path, file: Path, store: Path, device: str) -> tuple[float, float]:
    """Returns the seconds of processor time and the peak resident megabytes."""
    with subprocess.Popen([program, "import", file, "--device", device, "--data-dir", store,
                           "--rated-mah", "2000"], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit("the import failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500_000, help="of the smaller log")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    arguments = parser.parse_args()
    print("| Rows | Rows a second | Time, relative | Peak memory | Bytes a sample |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = folder / "input.csv"
        times = []
        for rows in (arguments.rows, 10 * arguments.rows):
            write_log(file, rows)
            store = folder / str(rows)
            seconds, megabytes = measure(arguments.program, file, store, "cell")
            times.append(seconds)
            size = sum(part.stat().st_size for part in store.iterdir())
            print(f"| {rows:,} | {rows / seconds:,.0f} | {seconds / times[0]:.1f} "
                  f"| {megabytes:.0f} MB | {size / rows:.1f} |", flush=True)
        rows_of_table = "".join(f"{n},{2000 - n / 2}\n" for n in range(1, 501))
        file.write_text("cycle,capacity_mah\n" + rows_of_table)
        times = [measure(arguments.program, file, folder / "tables", f"cell{n}")[0]
                 for n in range(200)]
        print(f"\nOf 200 tables of 500 cycles in one store, the first 20 take "
              f"{50 * sum(times[:20]):.0f} ms each and the last 20 {50 * sum(times[-20:]):.0f} ms.")


if __name__ == "__main__":
    main()
