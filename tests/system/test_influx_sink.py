"""The daemon, fed by virtual devices, writing to real and scripted servers."""

import json
import signal
from datetime import datetime
from urllib.parse import quote

import pytest

from harness.gateway import Gateway, cli
from harness.influx import Influxd, VictoriaMetrics
from harness.process import wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

TOKEN = "Zq8w3LmN0pXy7Rk2-not-for-show=="


def is_report(line):
    return line.startswith("gaugeway_")


def stored(gateway, count):
    """Waits for `count` samples, and returns them as sorted (device, time in ms, millivolts)."""
    wait_until(lambda: len(gateway.samples()) >= count, f"{count} samples in the store")
    return sorted((row["device"], round(datetime.fromisoformat(row["time"]).timestamp() * 1000),
                   row["voltage_mv"]) for row in gateway.samples())


def written(influxd, count):
    def points():
        return sorted((row["device"], row["time"], row["voltage_mv"])
                      for row in influxd.query("SELECT * FROM battery_telemetry"))
    wait_until(lambda: len(points()) >= count, f"{count} points in influxd")
    return points()


def test_victoria_metrics_gets_every_sample_once_across_an_outage_and_a_restart(tmp_path):
    with (VictoriaMetrics(tmp_path, user=("gw", TOKEN)) as server,
          Simulator(tmp_path, "--device", "count=2,samples=600,speed=200,lossless=1") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", server.url, "--influxdb-version",
                  "2", env={"GAUGEWAY_INFLUXDB_TOKEN": f"gw:{TOKEN}"}) as gateway):
        server.export_when("battery_telemetry_voltage_mv", 1)
        sim.command("pause all")
        before = sum(device["delivered"] for device in sim.stats()["devices"])
        server.export_when("battery_telemetry_voltage_mv", before)
        server.stop()
        sim.command("resume all")
        stored(gateway, 1200)
        assert gateway.stop() == 0
        gateway.start()
        gateway.process.wait_for_log("Connection refused")
        server.start()
        series = server.export_when("battery_telemetry_voltage_mv", 1200)
        assert sorted((device, *point) for device, points in series.items()
                      for point in points) == stored(gateway, 1200)


def test_a_backlog_outlasts_a_killed_daemon(tmp_path):
    with (Influxd(tmp_path) as server,
          Simulator(tmp_path, "--device", "samples=7000,speed=max") as sim):
        server.stop()
        with Gateway(tmp_path, sim.bus_address, "--influxdb-url", server.url) as gateway:
            stored(gateway, 7000)
            assert "Connection refused" in gateway.cli("status").stdout
            gateway.stop(signal.SIGKILL)
            gateway.start()
            server.start()
            assert written(server, 7000) == stored(gateway, 7000)
            wait_until(lambda: server.query("SELECT * FROM battery_cycle"), "a cycle in influxd")
            assert "set aside" not in gateway.log()


def test_a_hostile_name_is_one_tag_of_one_measurement(tmp_path):
    name = quote('iBattery x,y="z" 1\nevil v=1 1\x1b[2J\\', safe="")
    with (Influxd(tmp_path) as server,
          Simulator(tmp_path, "--device", f"name={name},samples=20,speed=max") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", server.url) as gateway):
        assert written(server, 20) == stored(gateway, 20)
        assert "evil" in stored(gateway, 20)[0][0]
        wait_until(lambda: server.query("SELECT * FROM gaugeway_device"), "a report")
        assert {row["device"] for row in server.query("SELECT * FROM gaugeway_device")} == {
            stored(gateway, 20)[0][0]}
        assert all(row["name"].startswith(("battery_", "gaugeway_"))
                   for row in server.query("SHOW MEASUREMENTS"))
        assert server.query("SHOW TAG KEYS FROM battery_telemetry") == [{"tagKey": "device"}]


def test_a_batch_refused_without_a_reason_does_not_block_newer_samples(tmp_path):
    def fault(request):
        batches = [each.lines for each in server.writes() if not is_report(each.lines[0])]
        if not request.lines or not batches:
            return None
        if len(batches) == 1:
            return 500, "timeout"
        return set(request.lines) & set(batches[0]) and (400, "no")

    with (ScriptedInflux("2", fault) as server,
          Simulator(tmp_path, "--device", "speed=10") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", server.url) as gateway):
        wait_until(lambda: "set aside" in gateway.log(), "the batch to be set aside")
        assert not all(map(is_report, server.stored))


@pytest.mark.parametrize("status", [400, 500])
def test_reports_that_fail_hold_up_no_sample_and_are_not_set_aside(tmp_path, status):
    def fault(request):
        return any(map(is_report, request.lines)) and (status, "unable to parse")

    with (ScriptedInflux("2", fault) as server,
          Simulator(tmp_path, "--device", "samples=300,speed=max") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", server.url) as gateway):
        wait_until(lambda: sum("battery_telemetry" in line for line in server.stored) == 300,
                   "every sample")
        [sink] = gateway.status()["sinks"]
        assert (sink["set_aside"], sink["problem"]) == (0, None)
        assert gateway.stop() == 0
    assert 0 < sum(is_report(request.lines[0]) for request in server.writes()) < 20
    assert gateway.log().count("refuses the gateway's reports") == (status == 400)


@pytest.mark.parametrize("status", [400, 401])
def test_a_token_is_in_no_output_even_if_the_server_repeats_it(tmp_path, status):
    def echo(request):
        error = json.dumps({"error": f"unable to parse {request.headers['Authorization']}"})
        return (status == 401 or request.lines) and (status, error)

    token_file = tmp_path / "token"
    token_file.write_text(TOKEN + "\n")
    with ScriptedInflux("2", echo) as server, Simulator(tmp_path, "--device", "speed=10") as sim:
        env = {"GAUGEWAY_INFLUXDB_URL": server.url, "GAUGEWAY_INFLUXDB_TOKEN_FILE": str(token_file)}
        with Gateway(tmp_path, sim.bus_address, "--debug", env=env) as gateway:
            wait_until(lambda: "Token ***" in gateway.cli("status").stdout, "the problem in status")
            runs = [gateway.cli(verb, "--debug", *form)
                    for verb in ("status", "doctor") for form in ([], ["--json"])]
            runs.append(cli("run", "--data-dir", gateway.data_dir, "--influxdb-url",
                            server.url.replace("http://", f"ftp://user:{TOKEN}@")))
            assert gateway.stop() == 0
    assert server.requests[0].headers["Authorization"] == f"Token {TOKEN}"
    assert "Token ***" in gateway.log()
    for text in [gateway.log(), *(run.stdout + run.stderr for run in runs)]:
        assert text and TOKEN[:12] not in text
    for path in gateway.data_dir.iterdir():
        assert not path.is_file() or TOKEN[:12].encode() not in path.read_bytes()
