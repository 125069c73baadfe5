"""Too many devices, and devices that send too much, against the daemon under a cap."""

import sqlite3
import time
from contextlib import closing

from harness.backlog import wall_ms
from harness.caps import Cap, large
from harness.gateway import Gateway, cli
from harness.influx import Influxd
from harness.process import wait_until
from harness.recovery import address
from harness.sim import Simulator


def uptimes(gateway, number):
    return [each["uptime_ms"] for each in gateway.samples("--device", address(number))]


def link_problem(gateway, number):
    return (gateway.devices().get(address(number), {}).get("link") or {}).get("problem") or ""


def test_a_flood_is_bounded_and_reported_and_the_quiet_lose_nothing(tmp_path):
    burst, quiet = 6 * 3600, [2, 3, 4]
    with (Influxd(tmp_path) as influx,
          Simulator(tmp_path, "--device", "speed=max", "--device", "count=3,interval=50") as sim):
        began = time.monotonic()
        with Gateway(tmp_path, sim.bus_address, "--max-packet-rate", 1, "--influxdb-url",
                     influx.url, "--web-listen", 0, cap=Cap(96, 30)) as gateway:
            def delivered(number):
                return influx.query("SELECT voltage_mv FROM battery_telemetry WHERE device = "
                                    f"'iBattery-{number:06X}'")

            wait_until(lambda: "max_packet_rate" in link_problem(gateway, 1), "the report", 300)
            sent = {number: len(sim.uptimes(number)) for number in quiet}
            wait_until(lambda: all(len(delivered(n)) > sent[n] for n in quiet),
                       "the quiet devices' samples to be delivered during the flood")
            assert "max_packet_rate" in gateway.cli("doctor").stdout
            assert "max_packet_rate" in gateway.page().api(
                "fleet", device=address(1))["devices"][0]["problem"]

            sim.command("pause all")
            flood = sim.device(1)["delivered"]

            def is_accounted_for():
                status = gateway.status()
                stored = status["devices"][0]["samples"]
                return stored + status["daemon"]["refused_samples"] == flood
            wait_until(is_accounted_for, "each packet of the flood to be stored or counted")
            assert gateway.stop() == 0
        assert burst <= gateway.devices()[address(1)]["samples"] <= burst + time.monotonic() - began
        assert gateway.log().count("max_packet_rate") == 1
        for number in quiet:
            assert uptimes(gateway, number) == sim.uptimes(number)
            assert sim.device(number)["connections"] == 1
            assert [point["time"] for point in delivered(number)] == [
                wall_ms(each) for each in gateway.samples("--device", address(number))]


def test_history_without_end_is_cut_off_and_reported_and_the_others_lose_nothing(tmp_path):
    causes = {"history-endless": "does not end", "history-invents": "more history than it can have",
              "history-claims-more": "withholds"}
    devices = ["interval=50", "history=8192,interval=50,past=100,samples=120",
               *(f"history=1024,past=50,faults={fault}" for fault in causes)]
    with (Simulator(tmp_path, *(word for each in devices for word in ("--device", each))) as sim,
          Gateway(tmp_path, sim.bus_address, cap=Cap(64, 10)) as gateway):
        for number, cause in enumerate(causes.values(), 3):
            wait_until(lambda: cause in link_problem(gateway, number), cause)
        wait_until(lambda: gateway.devices()[address(2)]["samples"] == 120, "the sound history")
        assert gateway.stop() == 0
        assert uptimes(gateway, 1) == sim.uptimes(1)
        assert uptimes(gateway, 2) == [each["uptime_ms"] for each in sim.samples(2)]
        assert gateway.devices()[address(4)]["samples"] < 50_000


def test_devices_past_max_devices_are_counted_and_cost_the_others_nothing(tmp_path):
    with (Simulator(tmp_path, "--device", "count=4,interval=50") as sim,
          Gateway(tmp_path, sim.bus_address, "--max-devices", 3, cap=Cap()) as gateway):
        wait_until(lambda: sum(each["samples"] > 5 for each in gateway.devices().values()) == 3,
                   "three devices")
        wait_until(lambda: "1 more devices are in range than --max-devices allows"
                   in gateway.cli("status").stdout, "the fourth to be counted")
        assert gateway.stop() == 0
        followed = [n for n in range(1, 5) if sim.device(n)["connections"]]
        assert len(followed) == 3
        assert all(uptimes(gateway, number) == sim.uptimes(number) for number in followed)
    done = cli("run", "--max-devices", 10_001, "--data-dir", tmp_path / "none", cap=Cap())
    assert done.returncode == 2 and "1 to 10000" in done.stderr


@large
def test_a_store_takes_its_ten_thousandth_device_and_no_more(tmp_path):
    log, data_dir = tmp_path / "log.csv", tmp_path / "store"
    log.write_text("time_s,voltage_v\n0,4.1\n60,4.0\n")
    assert cli("import", log, "--device", "first", "--data-dir", data_dir).returncode == 0
    with closing(sqlite3.connect(data_dir / "gaugeway.db")) as store, store:
        for table, key in ("devices", "id"), ("extents", "device"):
            columns = [row[1] for row in store.execute(f"PRAGMA table_info({table})")]
            made = {key: "?1", "name": "'imported-' || ?1"}
            store.executemany(
                f"INSERT INTO {table} SELECT {', '.join(made.get(c, c) for c in columns)} "
                f"FROM {table} WHERE {key} = 1", [(n,) for n in range(2, 10_000)])

    with (Simulator(tmp_path, "--device", "interval=50", "--device", "interval=50,faults=vanish")
          as sim,
          Gateway(tmp_path, sim.bus_address, "--web-listen", 0, cap=Cap(256, 20)) as gateway):
        gateway.process.wait_for_log(f"{address(1)} is stored as")
        sim.command("clear 2")
        gateway.process.wait_for_log("the store already holds 10000 devices")
        status = gateway.status()
        assert status["daemon"]["refused_samples"] > 0
        assert sum(each["samples"] > 0 for each in status["devices"]) == 10_000
        done = cli("import", log, "--device", "more", "--data-dir", data_dir, cap=Cap())
        assert done.returncode == 1 and "already holds 10000 devices" in done.stderr
        assert "over 8 MiB; ask for one device" in gateway.page().ask("/api/v1/fleet").text
        assert gateway.stop() == 0
        assert uptimes(gateway, 1) == sim.uptimes(1)
