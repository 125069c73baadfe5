"""The real daemon is killed 200 times while it collects and delivers."""

import os
import random
import signal
import sqlite3
import subprocess
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from harness.backlog import wall_ms
from harness.gateway import Gateway
from harness.process import BIN, Process, clean_environment, wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

SEEDS = [int(word) for word in os.environ.get("GAUGEWAY_FAULT_SEEDS", "1").split("-")]
# The sanitizers make each start several times as slow.
STORES = 1 if BIN.parent.name == "sanitize" else 10
KILLS_OF_A_STORE = 20
DEVICES = ["--device", "count=2,interval=100", "--device", "count=2,interval=100,history=65536"]
WITH_HISTORY = {3, 4}


class Victim(Gateway):
    """A daemon on one store, and all that has been seen to be committed there."""

    def __init__(self, folder, sim, server, chance):
        super().__init__(folder, sim.bus_address, "--influxdb-url", server.url)
        self.flags[1] = "20ms"
        self.sim, self.server, self.chance = sim, server, chance
        self.countdown = folder / "countdown"
        self.stored = defaultdict(list)
        self.promised = {}

    def launch(self):
        env = clean_environment(**self.env, KILL_COUNTDOWN=str(self.countdown),
                                LD_PRELOAD=str(BIN.parent / "tests/bin/libcountdown.so"),
                                ASAN_OPTIONS="verify_asan_link_order=0")
        self.process = Process([BIN / "gaugeway", "run", "--data-dir", self.data_dir, *self.flags],
                               self.folder / "gaugeway.log", env)

    def launch_and_collect(self):
        """Until it has committed new samples, which the server's having them shows."""
        known = set(self.server.stored)
        self.launch()

        def delivered():
            assert self.process.running(), self.process.log()
            return any(line not in known and line.startswith("battery_telemetry")
                       for line in self.server.stored[-50:])
        wait_until(delivered, "new samples", interval=0.01)
        self.promised = {each["name"]: each["committed"] for each in self.status()["devices"]}

    def die_within(self, writes):
        draft = self.countdown.with_suffix(".new")
        draft.write_text(str(self.chance.randrange(writes)))
        draft.rename(self.countdown)

    def kill(self, moment):
        """False if the daemon had stopped before the blow fell."""
        if moment == "early write":
            self.die_within(40)
            self.launch()
        elif moment == "early":
            self.launch()
            time.sleep(self.chance.uniform(0, 0.05))
            self.process.child.kill()
        elif moment == "collecting":
            self.launch_and_collect()
            time.sleep(self.chance.uniform(0, 0.1))
            self.process.child.kill()
        elif moment == "commit":
            self.launch_and_collect()
            self.die_within(15)
        else:
            self.launch_and_collect()
            self.die_within(100)
            self.process.child.terminate()
        try:
            status = self.process.child.wait(60)
        except subprocess.TimeoutExpired:
            pytest.fail(f"it outlived its countdown:\n{self.process.log()}")
        self.countdown.unlink(missing_ok=True)
        assert status in (0, -signal.SIGKILL), self.process.log()
        return status != 0

    def where_it_died(self):
        log = self.process.log()
        if not (self.data_dir / "gaugeway.db").exists():
            return "starting"
        try:
            with closing(sqlite3.connect(f"file:{self.data_dir}/gaugeway.db?mode=ro",
                                         uri=True)) as database:
                rows, = database.execute("SELECT count(*) FROM journal").fetchone()
        except sqlite3.OperationalError:
            return "creating the store"
        if "stopping" in log:
            return "stopping, before the seal is done" if rows else "stopping, after the seal"
        return "running" if " stores in " in log else "starting"

    def check(self):
        """The store reads, and has all that it had, that it said it had and that it sent."""
        sent = [line.split(" ") for line in self.server.stored
                if line.startswith("battery_telemetry")]
        stored = defaultdict(list)
        for sample in self.samples():
            stored[sample["device"]].append(
                (sample["uptime_ms"], round(sample["voltage_v"] * 1000), wall_ms(sample)))
        for name, before in self.stored.items():
            assert stored[name][:len(before)] == before
        for name, count in self.promised.items():
            assert len(stored[name]) >= count
        kept = {(name, uptime, wall) for name in stored for uptime, _, wall in stored[name]}
        arrived = {(tags.split("=")[1], int(fields.rsplit("=", 1)[1][:-1]), int(wall))
                   for tags, fields, wall in sent}
        assert arrived <= kept
        self.stored = stored
        return kept - arrived

    def check_at_the_end(self):
        self.launch_and_collect()
        wait_until(lambda: len(self.devices()) == 4 and all(
            each["committed"] for each in self.devices().values()), "every device")
        wait_until(lambda: self.status()["sinks"][0]["backlog"] == 0, "the backlog to drain")
        assert self.stop() == 0
        sink, = self.status()["sinks"]
        assert len(self.check()) <= sink["backlog"]
        assert (sink["lost"], sink["set_aside"]) == (0, 0)
        assert "is intact" in self.cli("doctor").stdout
        for number in range(1, 5):
            samples = self.stored[f"iBattery-00000{number}"]
            taken = [(each["uptime_ms"], each["voltage_mv"]) for each in self.sim.samples(number)]
            values = [sample[:2] for sample in samples]
            assert values and values == sorted(set(values) & set(taken))
            assert len({sample[2] for sample in samples}) == len(samples)
            if number in WITH_HISTORY:
                assert values == taken[:len(values)]


def torment(folder, chance):
    """Returns where each kill of one store's daemon fell."""
    moments = ["early write", "early", "collecting", "commit", "stop", "stop"]
    deaths = []
    folder.mkdir()
    with (Simulator(folder, "--delay-scale", "0.01", *DEVICES) as sim,
          ScriptedInflux("1") as server):
        victim = Victim(folder, sim, server, chance)
        try:
            while len(deaths) < KILLS_OF_A_STORE:
                if victim.kill("early write" if len(deaths) < 2 else chance.choice(moments)):
                    deaths.append(victim.where_it_died())
                victim.check()
            victim.check_at_the_end()
        finally:
            victim.stop(signal.SIGKILL)
    return deaths


@pytest.mark.parametrize("seed", range(SEEDS[0], SEEDS[-1] + 1))
def test_after_every_kill_the_store_reopens_with_all_that_was_committed(tmp_path, seed):
    with ThreadPoolExecutor(5) as pool:
        runs = [pool.submit(torment, tmp_path / str(number), random.Random(f"{seed} {number}"))
                for number in range(STORES)]
        deaths = Counter(place for run in runs for place in run.result())
    print(deaths.total(), "kills:", dict(deaths))
    assert len(deaths) >= (5 if STORES > 1 else 2)
