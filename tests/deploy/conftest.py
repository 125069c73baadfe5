"""An influxd that two real daemons have filled, and what their own stores say."""

import json
from datetime import datetime
from functools import cache
from urllib.parse import quote

import pytest

from harness.gateway import Gateway, cli
from harness.influx import Influxd
from harness.influx_grafana import Grafana
from harness.process import BIN, Process, wait_until
from harness.sim import Simulator

HOSTILE = "iBattery' OR ''=' <b>\"a,.*|/$x{"


def ms(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


class Fleet(Grafana):
    """The demo's seven devices, and behind a gateway `shed` a hot one, a silent one and a bank."""

    hot = f"{HOSTILE}-000001"
    silent = "iBattery-000002"
    bank = "iBattery-000003"

    def __init__(self, influxd, stores):
        super().__init__(influxd)
        self.status = [self._json("status", store) for store in stores]
        self.store_of = {device["name"]: store for store, status in zip(stores, self.status)
                         for device in status["devices"]}
        self.devices = {device["name"]: device
                        for status in self.status for device in status["devices"]}

    @staticmethod
    def _json(verb, store, *flags):
        done = cli(verb, "--json", "--data-dir", store, *flags)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    @cache
    def ask(self, verb, device):
        return self._json(verb, self.store_of[device], "--device", device, "--window", "all")

    def ranking(self):
        """Of the demo's devices."""
        return [each["device"]
                for each in self._json("rul", next(iter(self.store_of.values())))["devices"]]

    @cache
    def samples(self, device):
        done = cli("export", "--format", "jsonl", "--data-dir", self.store_of[device],
                   "--device", device)
        return [{**row, "ms": ms(row["time"])} for row in map(json.loads, done.stdout.splitlines())]

    def episodes(self, device):
        return [{**each, "ms": ms(each["start"])}
                for each in self.ask("anomalies", device)["anomalies"]
                if each["type"] != "device_silent"]

    def cycles(self, device, kind="cycles"):
        """Those that have ended."""
        return [{**each, "ms": ms(each["start"])}
                for each in self.ask("cycles", device)[kind] if each["end"]]


def delivered(store):
    sinks = json.loads(cli("status", "--json", "--data-dir", store).stdout or "{}").get("sinks")
    return sinks and sinks[0]["last_success"] and sinks[0]["backlog_findings"] == 0 and (
        sinks[0]["backlog"] < 100)


@pytest.fixture(scope="session")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    (folder / "shed.toml").write_text('[devices."C0:BA:00:00:00:02"]\nsilent_after = "1s"\n')
    hot = f"name={quote(HOSTILE, safe='')},ambient=70,interval=500,faults=failed-current@8"
    with (Influxd(folder) as influxd,
          Simulator(folder, "--device", hot, "--device", "samples=5,interval=200,lossless=1",
                    "--device", "bank,history=32768,past=1800") as sim,
          Gateway(folder, sim.bus_address, "--influxdb-url", influxd.url, "--gateway-name", "shed",
                  "--config", folder / "shed.toml") as shed,
          Process([BIN / "gaugeway", "demo", "--data-dir", folder / "demo", "--influxdb-url",
                   influxd.url], folder / "demo.log") as demo):
        demo.wait_for_log("This is a demo", 300)
        wait_until(lambda: delivered(folder / "demo"), "the demo's history", 300, interval=0.5)
        wait_until(lambda: influxd.query("SELECT silent FROM gaugeway_device WHERE silent = 1"),
                   "a silence to be reported", interval=0.5)
        wait_until(lambda: influxd.query("SELECT * FROM battery_totals"), "the bank's totals")
        assert (demo.stop(), shed.stop()) == (0, 0)
        yield Fleet(influxd, [folder / "demo", shed.data_dir])
