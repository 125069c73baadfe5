#!/usr/bin/python3
"""Prints how the queries' time and memory grow with the fleet, and with the history in InfluxDB."""

import argparse
import json
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from rig import rig
from harness.influx import Influxd

ROOT = Path(__file__).resolve().parents[1]
MODELS = 5
DAY_S = 86_400
NO_SETTINGS: dict[str, str] = {}


def measure(*command: object) -> tuple[float, float, str]:
    """Seconds, peak MiB and the output."""
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.monotonic()
        output = subprocess.check_output(
            ["/usr/bin/time", "-f%M", "-o", peak.name, *map(str, command), "--config", os.devnull],
            env=NO_SETTINGS, text=True)
        return time.monotonic() - start, int(peak.read()) / 1024, output


def fleet(program: Path, folder: Path, cells: int) -> None:
    rng = random.Random(1)
    store = ["--data-dir", str(folder / "store")]
    for cell in range(cells):
        life = rng.uniform(400, 1200)
        (folder / "cell.csv").write_text("cycle,capacity_mah\n" + "".join(
            f"{n},{1100 - 220 * (n / life) ** 3 + rng.gauss(0, 1):.1f}\n"
            for n in range(1, int(life * rng.uniform(0.2, 1.1)))))
        subprocess.run([program, "import", folder / "cell.csv", "--device", f"cell{cell}", *store,
                        "--rated-mah", "1100", "--model", f"m{cell % MODELS}"],
                       check=True, capture_output=True, env=NO_SETTINGS)
    print(f"| {cells} imported cells of {MODELS} models | Seconds | Against `status` | Peak MiB |")
    print("|---|---|---|---|")
    base_s = measure(program, "status", *store)[0]
    for query in ["rul", "health", "rul --device cell0", "cycles", "cycles --json", "anomalies"]:
        seconds, mib, _ = measure(program, *query.split(), *store)
        print(f"| `{query}` | {seconds:.2f} | {seconds / base_s:.1f} | {mib:.0f} |")


def point(device: str, second: int) -> str:
    """A cell that is discharged for half of each day, and charged for the other."""
    phase = 2 * (second % DAY_S) / DAY_S - 1
    return (f"battery_telemetry,device={device} voltage_mv={round(3000 + 1200 * abs(phase))}i,"
            f"current_ma={100 if phase < 0 else -100},temperature_c=25,"
            f"soc_pct={100 * abs(phase):.2f} {1_700_006_400 + second}\n")


def history(program: Path) -> None:
    table = ["| Samples in InfluxDB | Discharges | Seconds | Peak MiB |", "|---|---|---|---|"]
    with rig() as running:
        influxd = running.enter_context(Influxd(running.folder()))
        influxd.query("CREATE DATABASE telemetry")
        for days in [1, 10]:
            for day in range(days):
                lines = (point(f"d{days}", s) for s in range(day * DAY_S, (day + 1) * DAY_S, 2))
                influxd.request("/write", "".join(lines), db="telemetry", precision="s")
            seconds, mib, output = measure(program, "cycles", "--json", "--device", f"d{days}",
                                           "--influxdb-url", influxd.url)
            table.append(f"| {days * DAY_S // 2:,} | {json.loads(output)['total_cycles']} "
                         f"| {seconds:.1f} | {mib:.0f} |")
    print(*table, "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build/release/bin/gaugeway")
    parser.add_argument("--cells", type=int, default=500)
    arguments = parser.parse_args()
    history(arguments.program)
    with tempfile.TemporaryDirectory() as folder:
        fleet(arguments.program, Path(folder), arguments.cells)


if __name__ == "__main__":
    main()
