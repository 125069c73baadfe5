"""A real cell's whole life, from D-Bus to a real influxd, with both ends restarted on the way."""

import csv
import gzip
import statistics

import pytest

from harness.gateway import Gateway
from harness.influx import Influxd
from harness.process import DATA, wait_until
from harness.sim import Simulator

LOG = DATA / "life/B0005.csv.gz"
NAME = "iBattery-000001"
RATED_MAH = 2000

pytestmark = pytest.mark.skipif(not LOG.exists(), reason=f"needs {LOG}")


def column(file, name):
    with file:
        return [float(row[name]) for row in csv.DictReader(file)]


def play(tmp_path, influx, rows):
    device = f"log={LOG},version=3,speed=max,capacity={RATED_MAH}"
    flags = ["--influxdb-url", influx.url, "--rated-mah", RATED_MAH]
    with Simulator(tmp_path, "--device", device) as sim:
        with Gateway(tmp_path, sim.bus_address, *flags) as gateway:
            def reach(share):
                wait_until(lambda: gateway.status()["store"]["samples"] >= rows * share,
                           f"{share:.0%} of the log", timeout=400, interval=0.05)

            def interrupt(action):
                action()
                assert not sim.device()["finished"], "the restart came too late to prove anything"

            reach(0.1)
            wait_until(lambda: gateway.status()["sinks"][0]["last_success"], "a first write")
            sim.command("pause 1")
            interrupt(influx.stop)
            sim.command("resume 1")
            reach(0.4)
            interrupt(gateway.stop)
            assert gateway.status()["sinks"][0]["backlog"] > 0
            influx.start()
            gateway.start()
            reach(1)
            wait_until(lambda: gateway.status()["devices"][0]["committed"] == rows, "the commit")
            wait_until(lambda: gateway.status()["sinks"][0]["backlog"] == 0, "delivery", 400)
            assert gateway.stop() == 0
    return gateway


def test_every_measurement_arrives_once_and_the_fade_is_reported(tmp_path):
    volts = column(gzip.open(LOG, "rt"), "voltage_v")
    capacities = column(open(DATA / "life/B0005.truth.csv"), "capacity_mah")
    with Influxd(tmp_path) as influx:
        gateway = play(tmp_path, influx, len(volts))
        points = influx.query(
            "SELECT voltage_mv, status_flags FROM battery_telemetry GROUP BY device")
        findings = {kind: influx.query(f"SELECT * FROM battery_{kind}")
                    for kind in ["cycle", "health", "rul"]}

    assert len(points) == len(volts)
    assert {point["device"] for point in points} == {NAME}
    for point, v in zip(points, volts):
        # The log has glitches of 0 and 8 V, which the device's gauge flags.
        measured = point["voltage_mv"]
        assert abs(measured - 1000 * v) <= 0.501 if 1 < v < 6 else measured is None
    assert "has restarted" not in gateway.log()

    cycles = gateway.json("cycles", "--device", NAME)["cycles"]
    discharges = [cycle["discharge_mah"] for cycle in cycles if cycle["complete"]]
    assert len(discharges) == len(capacities)
    errors = [abs(ours / lab - 1) for ours, lab in zip(discharges, capacities)]
    assert statistics.median(errors) < 0.015
    assert len(findings["cycle"]) >= len(capacities) and findings["health"] and findings["rul"]

    health = gateway.json("health", "--device", NAME)
    assert health["soh_pct"] == pytest.approx(100 * capacities[-1] / RATED_MAH, abs=2)
    assert health["trend"] == "declining"
    rul = gateway.json("rul", "--device", NAME)
    life = next(n for n, mah in enumerate(capacities, 1) if mah < 0.8 * RATED_MAH)
    assert rul["remaining_cycles"] == 0
    assert rul["cycles_at_eol"] == pytest.approx(life, abs=5)
    assert gateway.json("rul", "--device", NAME, "--eol-threshold", 50)["remaining_cycles"] > 0
