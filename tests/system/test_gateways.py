"""Two daemons, each with its own store, write one device to one database."""

import json
from contextlib import ExitStack

import pytest
from pytest import approx

from harness.gateway import Gateway, cli
from harness.influx import Influxd, VictoriaMetrics
from harness.influx_grafana import Grafana
from harness.process import wait_until
from harness.sim import Simulator

MOVED, TWIN = "iBattery-000001", "iBattery-000002"


@pytest.fixture(params=[Influxd, VictoriaMetrics])
def server(request, tmp_path):
    with request.param(tmp_path) as running:
        yield running


def gateway(tmp_path, name, sim, server, *flags):
    (tmp_path / name).mkdir()
    return Gateway(tmp_path / name, sim.bus_address, "--influxdb-url", server.url,
                   "--gateway-name", name, *flags)


def committed(daemon, device=MOVED):
    return sum(each["committed"] for each in daemon.status()["devices"] if each["name"] == device)


def ask(server, verb, device=MOVED):
    done = cli(verb, "--json", "--window", "all", "--device", device, "--influxdb-url", server.url)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_one_series(server, daemons):
    """With every stored sample in it. Two that were stamped alike are one point."""
    samples = {(each["device"], each["time"]) for daemon in daemons for each in daemon.samples()}
    devices = sorted({device for device, _ in samples})
    if isinstance(server, Influxd):
        assert [row["key"] for row in server.query("SHOW SERIES FROM battery_telemetry")] == [
            f"battery_telemetry,device={device}" for device in devices]
        assert server.query("SELECT count(voltage_mv) FROM battery_telemetry")[0]["count"] == len(
            samples)
        return
    for field in ["voltage_mv", "current_ma", "temperature_c", "uptime_ms"]:
        wait_until(lambda: sum(len(set(points)) for points in server.export(
            f"battery_telemetry_{field}").values()) == len(samples), f"every {field}")
    series = json.loads(server.request(
        "/api/v1/series", start=1, **{"match[]": "battery_telemetry_voltage_mv"}))["data"]
    assert sorted(each["device"] for each in series) == devices


def test_a_device_that_both_hear_live_for_a_while_counts_once(tmp_path, server):
    device = "interval=100,ambient=50,capacity=20,load=100"
    with (Simulator(tmp_path, "--device", device) as sim,
          gateway(tmp_path, "north", sim, server) as north):
        wait_until(lambda: committed(north) > 10, "north to hear it alone")
        with gateway(tmp_path, "south", sim, server) as south:
            wait_until(lambda: committed(south) > 20, "both to hear it")
            assert north.stop() == 0
            then = committed(south)
            wait_until(lambda: committed(south) > then + 20, "south to hear it alone")
            assert south.stop() == 0
    first, second = ({each["uptime_ms"] for each in daemon.samples()} for daemon in [north, south])
    assert len(first & second) > 10 and first - second and second - first
    assert_one_series(server, [north, south])

    for daemon in [north, south]:
        assert "temp_high" in daemon.cli("anomalies").stdout
    [hot] = [each for each in ask(server, "anomalies")["anomalies"] if each["type"] == "temp_high"]
    assert hot["active"]
    if isinstance(server, Influxd):
        grafana = Grafana(server)
        [alarm] = grafana.rows("fleet/Open alarms")
        assert alarm["alarms"].count("temp_high") == 1
        assert [row["count"] for row in grafana.rows("fleet/Devices")] == [1]
        assert grafana.rows("device/Last heard", MOVED)[0]["gateway"] == "south"
        assert grafana.rows("device/Current", MOVED)[0]["current_ma"] == (
            south.samples()[-1]["current_ma"])


def test_a_history_that_both_fetch_counts_once_though_their_clocks_differ(tmp_path, server):
    """Each gateway has its own simulator of the device. The second starts later, which moves every
    time as a clock that is off would. North has the first two thirds, and south's ring the last
    part. A twin that south alone hears, with all of its history, gives the true answers.
    """
    cell = "interval=60000,past=3000,seed=1,fade=1,ambient=44"
    (tmp_path / "north.toml").write_text('[battery]\nsilent_after = "1s"\n')
    with ExitStack() as stack:
        near = stack.enter_context(Simulator(
            tmp_path, "--device", f"{cell},samples=2000,history=65536"))
        north = stack.enter_context(gateway(
            tmp_path, "north", near, server, "--config", tmp_path / "north.toml"))
        wait_until(lambda: committed(north) == 2000, "north to fetch its part")
        far = stack.enter_context(Simulator(
            tmp_path, "--device", f"{cell},samples=3000,history=20000",
            "--device", f"{cell},samples=3000,history=65536"))
        south = stack.enter_context(gateway(tmp_path, "south", far, server))
        wait_until(lambda: committed(south, TWIN) == 3000 and committed(south) and not any(
            each["history"]["waiting"] for each in south.devices().values()), "south to fetch")
        if isinstance(server, Influxd):
            wait_until(lambda: server.query("SELECT silent FROM gaugeway_device WHERE silent = 1"),
                       "north to give the device up", interval=0.5)
        assert (north.stop(), south.stop()) == (0, 0)
    assert 1500 < committed(south) < 2800
    assert_one_series(server, [north, south])

    for verb, keys in [("cycles", ["total_cycles", "discharged_mah"]),
                       ("health", ["soh_pct", "capacity_mah"]),
                       ("rul", ["current_cycles", "current_health"])]:
        moved, twin = ask(server, verb), south.json(verb, "--device", TWIN, "--window", "all")
        assert all(twin[key] for key in keys)
        assert [moved[key] for key in keys] == approx([twin[key] for key in keys], rel=1e-3)
    episodes = south.json("anomalies", "--device", TWIN, "--window", "all")["anomalies"]
    assert "temp_high" in {each["type"] for each in episodes}
    assert [each["type"] for each in ask(server, "anomalies")["anomalies"]] == [
        each["type"] for each in episodes]
    if isinstance(server, Influxd):
        assert_dashboards(server)


def assert_dashboards(server):
    grafana = Grafana(server)
    assert grafana.states("alert/Silent device") == {MOVED: False, TWIN: False}
    assert grafana.rows("fleet/Silent devices") == []
    ranking = {row["device"]: row for row in grafana.rows("fleet/Replace first")}
    assert ranking[MOVED]["gateway"] == "south"
    assert ranking[MOVED]["health_pct"] == approx(ranking[TWIN]["health_pct"], abs=0.1)
    assert 0 < ranking[MOVED]["cycles"] <= ranking[TWIN]["cycles"]
    moved, twin = ([row["Capacity"] for row in grafana.rows("device/Capacity fade", device)]
                   for device in [MOVED, TWIN])
    assert moved == approx(twin, rel=0.01)

    # A record is one row for each minute in which some gateway has it begin.
    starts = server.query(f"SELECT depth_pct FROM battery_cycle WHERE device = '{MOVED}' "
                          "AND phase = 'discharge'")
    minutes = {row["time"] // 60_000 for row in starts}
    assert len(grafana.rows("device/Discharges", MOVED)) == len(minutes)
    assert len(starts) > len(grafana.rows("device/Discharges", TWIN)) + 2
