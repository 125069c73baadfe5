"""What the whole daemon must show of the faults from the field. rows.cmake lists the rest."""

import re
import time

from harness.backlog import wall_ms
from harness.caps import OPTIMISED, Cap
from harness.gateway import Gateway, cli
from harness.process import ROOT, wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

FIRST = "C0:BA:00:00:00:01"


def first(gateway):
    return gateway.devices().get(FIRST, {"samples": 0, "committed": 0})


def points(database):
    return [line for line in database.stored if line.startswith("battery_telemetry")]


def test_each_adapter_has_one_connect_in_flight(tmp_path):
    with (Simulator(tmp_path, "--adapters", "2", "--device", "count=3,adapters=0,interval=50",
                    "--device", "count=3,adapters=1,interval=50",
                    "--device", "count=2,adapters=1,faults=ignore") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        wait_until(lambda: sum(each["samples"] > 0 for each in gateway.devices().values()) == 6,
                   "every device that answers")
        wait_until(lambda: sum(each["link"]["failures"] > 1
                               for each in gateway.devices().values()) == 2, "retries")
        assert sim.stats()["stack"]["most_pending_connects"] == 1


def test_a_boot_without_the_adapter_delivers_the_backlog_and_then_takes_the_adapter(tmp_path):
    with (ScriptedInflux("2") as database,
          Simulator(tmp_path, "--device", "interval=20") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        wait_until(lambda: first(gateway)["samples"] > 5, "samples")
        assert gateway.stop() == 0
        backlog = len(gateway.samples())
        sim.command("adapter remove")
        gateway.flags += ["--influxdb-url", database.url]
        gateway.start()
        gateway.process.wait_for_log("no Bluetooth adapter")
        wait_until(lambda: len(points(database)) == backlog, "the backlog")
        assert "no Bluetooth adapter" in gateway.status()["daemon"]["radio_problem"]
        sim.command("adapter add")
        wait_until(lambda: len(points(database)) > backlog, "new samples")
        assert gateway.status()["daemon"]["radio_problem"] is None


def test_values_that_stop_keep_their_age_through_reconnects(tmp_path):
    with (Simulator(tmp_path, "--device", "interval=20") as sim,
          Gateway(tmp_path, sim.bus_address, "--silence-timeout", "300ms", "--web-listen", 0)
          as gateway):
        def reconnect():
            links = sim.device()["connections"]
            wait_until(lambda: sim.device()["connections"] > links, "a new link")
            device = first(gateway)
            return device["samples"], device["last_seen"]

        wait_until(lambda: first(gateway)["samples"] > 5, "samples")
        sim.command("fault 1 silent")
        frozen = reconnect()
        stopped = time.time()
        assert reconnect() == reconnect() == frozen
        least_age_s = time.time() - stopped
        [shown] = gateway.page().api("fleet")["devices"]
        assert shown["last_seen"] == frozen[1] and shown["age_s"] >= least_age_s - 0.1
        assert "packets stopped" in shown["problem"]
        assert gateway.stop() == 0
        assert max(map(wall_ms, gateway.samples())) <= stopped * 1000


def test_a_backlog_for_a_failing_database_stays_on_the_disk_and_out_of_the_log(tmp_path):
    # As records or as lines, these would not fit in the daemon's memory.
    rows = 600_000 if OPTIMISED else 6000
    log = tmp_path / "log.csv"
    log.write_text("time_s,voltage_v\n" + "".join(f"{2 * n},3.7\n" for n in range(rows)))
    assert cli("import", log, "--device", "old", "--data-dir", tmp_path / "store").returncode == 0
    with (ScriptedInflux("2", lambda request: request.lines and (500, "timeout")) as database,
          Gateway(tmp_path, "unix:path=/nonexistent/bus", "--influxdb-url", database.url,
                  cap=Cap(32)) as gateway):
        def writes():
            return [each for each in database.writes() if not each.lines[0].startswith("gaugeway_")]
        wait_until(lambda: len(writes()) >= 4, "retries")
        assert writes()[3].time - writes()[0].time > 0.8
        assert gateway.log().count("timeout") == 1
        assert gateway.status()["sinks"][0]["backlog"] == rows
        assert gateway.stop() == 0


def test_a_gauges_glitches_are_named_and_change_no_figure(tmp_path):
    faults = {"sound": "", "recalibration": ",faults=charge-jump@250",
              "cycle_count_invalid": ",faults=absurd-cycles:5@250",
              "sensor_fault": ",faults=zero-readings:2@250"}
    cell = "version=4,seed=1,speed=max,interval=20000,samples=1400"
    with (Simulator(tmp_path, *(word for fault in faults.values()
                                for word in ("--device", cell + fault))) as sim,
          Gateway(tmp_path, sim.bus_address, "--rated-mah", 2000) as gateway):
        wait_until(lambda: gateway.status()["store"]["samples"] == 4 * 1400, "every sample")
        assert gateway.stop() == 0
    alarms = gateway.json("anomalies", "--window", "all")["devices"]
    assert [{each["type"] for each in device["anomalies"]} for device in alarms] == [
        set(), *({name} for name in list(faults)[1:])]
    sound, *others = gateway.json("cycles")["devices"]
    assert sound["total_cycles"] == 2
    for device in others:
        assert device["total_cycles"] == 2
        assert abs(device["discharged_mah"] / sound["discharged_mah"] - 1) < 0.005
    sound, *others = (device["capacity_mah"] for device in gateway.json("health")["devices"])
    assert all(abs(capacity / sound - 1) < 0.01 for capacity in others)


def test_the_manual_states_the_bytes_written_in_a_day():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert re.search(r"(?i)written to the disk.*\d MB a day", manual)
