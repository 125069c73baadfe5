"""Writes this version's fixtures into a folder named for it. They are never written again."""

import argparse
import gzip
import io
import json
import math
import random
import shutil
import sqlite3
import sys
import tempfile
import tomllib
from contextlib import closing, redirect_stdout
from pathlib import Path

from formats import configurations
from formats.fixtures import HERE, answers, copy_store, exported, output, tool
from formats.scenario import Scenario


def write(file, data):
    data = data.encode() if isinstance(data, str) else data
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(gzip.compress(data, mtime=0) if file.suffix == ".gz" else data)


def write_store(release, scratch):
    with Scenario(scratch) as scenario:
        owed = scenario.play()
    # This folds SQLite's own log into the file. Our journal stays unsealed.
    with closing(sqlite3.connect(scenario.store / "gaugeway.db")) as db:
        tables = db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall()
        for (table,) in tables:
            assert db.execute(f"SELECT 1 FROM {table}").fetchone(), f"nothing fills {table}"
    write(release / "gaugeway.db.gz", (scenario.store / "gaugeway.db").read_bytes())
    store = copy_store(release, scratch / "copy")
    write(release / "recorded/answers.json.gz", json.dumps(
        {"queries": answers(store), "samples": exported(store),
         "summaries": exported(store, "--summaries"), "owed": owed}, indent=1))
    write(release / "recorded/store.txt.gz", tool("gateway", "store", store))


def write_configurations(release):
    unused = set(tool("gateway", "keys").split())
    for name, text in configurations.FILES.items():
        write(release / name, text)
    for file in release.glob("*.toml"):
        write(release / f"recorded/{file.stem}.txt", tool("gateway", "config", file))
        for key, value in tomllib.loads(file.read_text()).items():
            unused -= {f"{key}.{inner}" for inner in value} if isinstance(value, dict) else {key}
    assert not unused, f"add these keys to configurations.py: {sorted(unused)}"


def write_profile(release, scratch):
    """Of a made-up 2 Ah cell, whose resistance grows with cold and as it empties."""
    def rest_v(soc):
        return 3.4 + 0.75 * soc - 0.4 * math.exp(-15 * soc)

    rng = random.Random(1)
    runs = []
    for celsius in (0, 25):
        rows, soc, lag_v, amps = [], 1, 0, 0
        while soc > 0.03:
            ohms = 0.04 * math.exp((25 - celsius) / 40) * (1.3 - 0.3 * soc)
            rows.append(f"{len(rows)},{rest_v(soc) - ohms * amps - lag_v:.4f},{amps},{celsius},"
                        f"{soc:.5f}\n")
            amps = amps if len(rows) % 30 else rng.choice([0, 1, 2, 4])
            soc -= amps / 7200
            lag_v += (ohms * amps / 2 - lag_v) / 40
        runs.append(scratch / f"run{celsius}.csv")
        write(runs[-1], "time_s,voltage_v,current_a,temperature_c,soc_true\n" + "".join(rows))
    write(scratch / "ocv.csv", "soc,discharge_v,charge_v\n" + "".join(
        f"{n / 100},{rest_v(n / 100):.4f},{rest_v(n / 100) + 0.02:.4f}\n" for n in range(101)))
    output("profile", "fit", *runs, "--ocv", scratch / "ocv.csv", "--capacity-mah", 2000,
           "--note", "A simulated cell.", "--output", release / "cell.profile")
    write(release / "recorded/cell.txt", tool("device", "profile", release / "cell.profile"))


def write_flash(release):
    for kind, suffix in [("gauge", "txt"), ("bank", "txt"), ("history", "txt.gz")]:
        write(release / f"recorded/{kind}.{suffix}",
              tool("device", f"write-{kind}", release / f"{kind}.flash"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--into", type=Path, default=HERE, help="the parent of that folder")
    target = parser.parse_args().into / output("--version").split()[-1]
    if target.exists():
        sys.exit(f"{target} exists, and later versions must open it as it is. "
                 "New fixtures need a new version in CMakeLists.txt")
    logs = io.StringIO()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        release = scratch / "release"
        try:
            with redirect_stdout(logs):
                write_configurations(release)
                write_profile(release, scratch)
                write_flash(release)
                write_store(release, scratch)
        except Exception:
            print(logs.getvalue(), file=sys.stderr)
            raise
        shutil.copytree(release, target)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
