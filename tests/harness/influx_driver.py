"""The real InfluxDB sink on a queue in memory, with no daemon around it.

The driver reads lines of `kind time_ms hex_text`, and ends when its queue is empty or on SIGTERM.
It then prints lines of `name hex_value`, which become the attributes of the outcome.
"""

import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

from harness.process import BIN, Process, clean_environment, wait_until

START_MS = int(time.time()) * 1000 - 600_000


def samples(count, device="cell", kind="sample", start=START_MS):
    """A "sample" has a voltage; "health" adds soh_pct; a "finding" has `device` for all text."""
    return [(kind, start + i, device) for i in range(count)]


def _run(mode, url, points, until, settings):
    variables = {f"GAUGEWAY_INFLUXDB_{name.upper()}": str(value)
                 for name, value in {"url": url, **settings}.items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in").write_text("".join(
            f"{kind} {time_ms} {text.encode(errors='surrogateescape').hex()}\n"
            for kind, time_ms, text in points))
        with open(folder / "in") as stdin, open(folder / "out", "w") as stdout, Process(
                [BIN.parent / "tests/bin/influx_driver", mode], folder / "driver.log",
                clean_environment(**variables), stdin=stdin, stdout=stdout) as driver:
            wait_until(lambda: not driver.running() or until(driver.log()), "the sink", 90, 0.01)
            assert driver.stop() == 0
            outcome = {"log": driver.log(), "server": "", "problem": ""}
        for line in (folder / "out").read_text().splitlines():
            key, value = line.split(" ")
            text = bytes.fromhex(value).decode()
            outcome[key] = int(text) if key in ("left", "takes", "aside_count") else text
    return SimpleNamespace(**outcome)


def deliver(url, points, until=lambda log: False, **settings):
    """Runs until everything is delivered, or until `until(log)` is true."""
    return _run("deliver", url, points, until, settings)


def attempt(url, points, **settings):
    """Runs until everything is delivered, or until the first failure."""
    return deliver(url, points, lambda log: "cannot write" in log, **settings)


def check(url, **settings):
    return _run("check", url, [], lambda log: False, settings)
