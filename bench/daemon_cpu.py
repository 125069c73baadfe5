"""Processor time for a packet. The programs run side by side, each on a stand-in of its own."""

import random
import re
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig import Accounts, Rig, await_subscriptions, points, rig, total
from harness.influx import Influxd
from harness.process import BIN, Process, wait_until

WARM_UP_S = 12
TITLES = {"floor": "The floor", "radio": "The daemon's radio alone", "daemon": "The daemon",
          "bleak": "bleak alone", "baseline": "The baseline",
          "by_hand": "The baseline with `http.client`"}
BASELINES = ("baseline", "by_hand")
WRITERS = ("daemon", *BASELINES)


@dataclass
class Contender:
    name: str
    simulator: Any
    process: Any

    def reading(self, influxd: Any) -> tuple[float, int]:
        """Its processor time so far, and the packets that it has dealt with."""
        cpu_us = Accounts(self.process.child.pid).cpu_us()
        # These write each packet at once, and fall behind if the server's disk is slow.
        if self.name in BASELINES:
            return cpu_us, points(influxd, self.name)
        return cpu_us, total(self.simulator, "notifications")

    def verify(self, influxd: Any) -> None:
        """The devices must be paused."""
        sent = total(self.simulator, "notifications")
        if self.name in WRITERS:
            wait_until(lambda: points(influxd, self.name) >= sent,
                       f"{sent} points from {self.name}", 120, 1)
            return
        self.process.stop()
        count = re.search(r"^received (\d+)", self.process.log(), re.MULTILINE)
        assert count and int(count[1]) >= sent, f"{self.name} lacks some of {sent} packets"


def scatter(simulators: list[Any], devices: int, interval_ms: int) -> None:
    """Real devices keep no common time, and packets that come together would share a wake-up."""
    phases = random.Random(1)
    moments = sorted((phases.uniform(0, interval_ms / 1000), number + 1)
                     for number in range(devices))
    for simulator in simulators:
        # Each device has a sample due, which it takes as it is resumed.
        start = time.monotonic()
        for moment, number in moments:
            time.sleep(max(start + moment - time.monotonic(), 0))
            simulator.command(f"resume {number}")


def launch(running: Rig, name: str, simulator: Any, devices: int, influxd: Any) -> Any:
    if name in WRITERS:
        influxd.query(f"CREATE DATABASE {name}")
    if name == "daemon":
        return running.daemon(simulator, "--influxdb-url", influxd.url,
                              "--influxdb-bucket", name).process
    python = [sys.executable, Path(__file__).with_name("daemon_baseline.py"), devices]
    writing = [*python, "--port", influxd.port, "--database", name]
    commands = {"bleak": python, "baseline": writing, "by_hand": [*writing, "--by-hand"]}
    command = commands.get(name, [BIN.parent / f"bench/bin/bench_daemon_{name}"])
    return running.enter_context(
        Process(command, running.folder() / f"{name}.log", simulator.environment()))


def measure(names: list[str], devices: int, interval_ms: int,
            seconds: float) -> tuple[dict[str, float], list[str]]:
    """Microseconds for a packet, by name, and the table."""
    with rig() as running:
        influxd = running.enter_context(Influxd(running.folder()))
        simulators = [running.simulator("--delay-scale", "0", "--command", "pause all", "--device",
                                        f"count={devices},interval={interval_ms}") for _ in names]
        field: list[Contender] = []
        # The slow starters first, so that the daemon does not take the wait for silence.
        for name, simulator in reversed(list(zip(names, simulators))):
            process = launch(running, name, simulator, devices, influxd)
            await_subscriptions(simulator, devices, process)
            field.insert(0, Contender(name, simulator, process))
        scatter(simulators, devices, interval_ms)
        time.sleep(WARM_UP_S)
        before = [each.reading(influxd) for each in field]
        time.sleep(seconds)
        after = [each.reading(influxd) for each in field]
        sizes = [Accounts(each.process.child.pid).megabytes() for each in field]
        for simulator in simulators:
            simulator.command("pause all")
        for each in field:
            each.verify(influxd)

    costs = {}
    table = [f"| {devices} devices, each every {interval_ms} ms | Packets | µs a packet | MB |",
             "|---|---|---|---|"]
    for name, first, last, size in zip(names, before, after, sizes):
        packets = last[1] - first[1]
        costs[name] = (last[0] - first[0]) / packets
        table.append(f"| {TITLES[name]} | {packets:,} | {costs[name]:.1f} | {size:.1f} |")
    return costs, table


def share(ours: float, theirs: float) -> str:
    return f"1/{theirs / ours:.0f}" if ours > 0 else "lost in the noise"


def against_baseline(seconds: float) -> list[str]:
    cost, table = measure(list(TITLES), 50, 250, seconds)
    ours = cost["daemon"] - cost["radio"]
    table += ["", f"The daemon takes {cost['daemon'] / cost['floor']:.2f} times the floor, and "
              f"{ours:.1f} µs after D-Bus."]
    for name in BASELINES:
        theirs = cost[name] - cost["bleak"]
        table.append(f"{TITLES[name]}: the daemon takes {share(cost['daemon'], cost[name])} of it "
                     f"in all, and {share(ours, theirs)} of its {theirs:.0f} µs after D-Bus.")
    return table


def large_fleet(seconds: float) -> list[str]:
    """bleak opens a connection for each device, and the bus allows a user 256."""
    cost, table = measure(["floor", "radio", "daemon"], 500, 2000, seconds)
    return [*table, "", f"The daemon takes {cost['daemon'] / cost['floor']:.2f} times the floor, "
            f"and {cost['daemon'] - cost['radio']:.1f} µs after D-Bus."]
