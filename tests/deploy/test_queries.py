"""Every query of the dashboards and the alert rules, against the command line's answers."""

import statistics
from collections import defaultdict

import pytest
from pytest import approx

from harness.influx_grafana import QUERIES, Grafana

COIN, HEALTHY, WORN, TOOL, BLIND = (f"sim-{name}" for name in [
    "coin-door-sensor", "healthy-scanner", "worn-drone-pack", "overheating-tool",
    "voltage-only-tracker"])
MINUTE_MS = 60_000
DAY_MS = 86_400_000
CHECKS = {}


def checks(*names):
    def register(check):
        CHECKS.update(dict.fromkeys(names, check))
        return check
    return register


@pytest.mark.parametrize("name", QUERIES)
def test_a_query_gives_the_true_values(name, fleet):
    assert name in CHECKS, "every query needs a check in this file"
    CHECKS[name](fleet, name)


def test_every_check_has_its_query():
    assert CHECKS.keys() <= QUERIES.keys()


def by(tag, rows):
    found = {row[tag]: row for row in rows}
    assert len(found) == len(rows)
    return found


def open_alarms(fleet, device, severity):
    return sum(each["active"] and each["severity"] == severity for each in fleet.episodes(device))


def verdict(fleet, device):
    life = fleet.ask("rul", device)
    days = life["remaining_days"]
    return 2 if life["status"] == "end_of_life" else int(days is not None and days <= 30)


def assert_life(row, fleet, device):
    """The daemon forecasts at each cycle and each hour, and the command line when it is asked."""
    life = fleet.ask("rul", device)
    for part in ["", "_low", "_high"]:
        days = life[f"remaining_days{part}"]
        assert row[f"days_left{part}"] == (days and approx(days, rel=0.05, abs=0.3)), device
    assert row["replace"] == verdict(fleet, device)


def assert_cycles(row, fleet, device):
    life = fleet.ask("rul", device)
    if life["status"] == "not_enough_data":
        assert (row["cycles"], row["cycles_left"]) == (None, None)
        return
    for ours, theirs in [("cycles", "current_cycles"), ("cycles_left", "remaining_cycles")]:
        assert row[ours] == (life[theirs] and approx(life[theirs], rel=0.05, abs=1)), device


def within(fleet, name, items):
    return [each for each in items if each["ms"] >= fleet.now_ms - QUERIES[name].span_ms]


def assert_buckets(fleet, name, device, items, columns):
    """`columns` is {column: (the key of its items, their reduction)}."""
    step = QUERIES[name].interval_ms
    rows = fleet.rows(name, device)
    for column, (key, reduce) in columns.items():
        buckets = defaultdict(list)
        for each in within(fleet, name, items):
            if each[key] is not None:
                buckets[each["ms"] // step * step].append(each[key])
        assert buckets
        assert {row["Time"]: row[column] for row in rows if row[column] is not None} == approx(
            {time: reduce(values) for time, values in buckets.items()}, abs=0.006)


COUNTS = {
    "fleet/Devices": (lambda fleet, device: 1, 10),
    "fleet/Replace now": (lambda fleet, device: verdict(fleet, device) == 2, 0),
    "fleet/Replace soon": (lambda fleet, device: verdict(fleet, device) == 1, 2),
    "fleet/Critical alarms": (lambda fleet, device: open_alarms(fleet, device, "critical"), 1),
    "fleet/Warnings": (lambda fleet, device: open_alarms(fleet, device, "warning"), 0),
    "fleet/Silent": (lambda fleet, device: device == fleet.silent, 1)}


@checks(*COUNTS)
def _(fleet, name):
    share, at_least = COUNTS[name]
    total = sum(share(fleet, device) for device in fleet.devices)
    assert sum(row["count"] for row in fleet.rows(name)) == total >= at_least


@checks("fleet/Replace first")
def _(fleet, name):
    rows = fleet.rows(name)
    assert by("device", rows).keys() == fleet.devices.keys()
    assert [row["device"] for row in rows if row["gateway"] != "shed"] == fleet.ranking()
    assert rows[0]["device"] == WORN
    for row in rows:
        assert_life(row, fleet, row["device"])
        assert_cycles(row, fleet, row["device"])
        health = fleet.ask("health", row["device"])
        if row["gateway"] != "shed":
            assert (row["health_pct"], row["basis"]) == (
                approx(health["score"], abs=0.5), health["basis"])
    assert rows[0]["due_ms"] == approx(fleet.now_ms + rows[0]["days_left"] * DAY_MS,
                                       abs=DAY_MS / 50)


@checks("fleet/Open alarms")
def _(fleet, name):
    rows = by("device", fleet.rows(name))
    assert {device: set(row["alarms"].split(", ")) for device, row in rows.items()} == {
        device: types for device in fleet.devices
        if (types := {each["type"] for each in fleet.episodes(device) if each["active"]})}
    assert rows[fleet.hot]["criticals"] == 1
    assert "above 45 °C: disconnect" in rows[fleet.hot]["alarm_message"]


@checks("fleet/Silent devices")
def _(fleet, name):
    assert [(row["device"], row["last_sample_ms"], row["gateway"]) for row in fleet.rows(name)] == [
        (fleet.silent, fleet.samples(fleet.silent)[-1]["ms"], "shed")]


@checks("fleet/Gateways")
def _(fleet, name):
    rows = sorted(fleet.rows(name), key=lambda row: row["gateway"] == "shed")
    for row, status in zip(rows, fleet.status, strict=True):
        assert [row[key] for key in ["backlog", "lost", "set_aside", "devices", "problem"]] == [
            0, 0, 0, len(status["devices"]), ""]
        assert 4096 < row["store_bytes"] < 50_000_000
        assert 0 <= fleet.now_ms - row["Time"] < MINUTE_MS


@checks("fleet/Gateway backlog")
def _(fleet, name):
    peak = max(row["max"] or 0 for row in fleet.rows(name) if row["gateway"] != "shed")
    # The first report follows the first batch.
    assert peak == approx(fleet.status[0]["store"]["samples"], abs=6000) and peak > 50_000


def assert_log(rows, episodes):
    assert episodes
    assert [row["Time"] for row in rows] == sorted((row["Time"] for row in rows), reverse=True)
    assert sorted((row["Time"], row["type"], row["severity"], row["duration_s"] is None)
                  for row in rows) == sorted(
        (each["ms"] // MINUTE_MS * MINUTE_MS, each["type"], each["severity"], each["active"])
        for each in episodes)
    assert sorted(row["duration_s"] for row in rows if row["duration_s"]) == approx(
        sorted(each["duration_s"] for each in episodes if not each["active"]), abs=0.5)


@checks("fleet/Anomaly log")
def _(fleet, name):
    assert_log(fleet.rows(name), within(
        fleet, name, [each for device in fleet.devices for each in fleet.episodes(device)]))


@checks("device/Anomaly log")
def _(fleet, name):
    for device in [TOOL, fleet.hot]:
        assert_log(fleet.rows(name, device), fleet.episodes(device))
    assert sum(row["type"] == "temp_high" for row in fleet.rows(name, TOOL)) >= 3
    assert fleet.rows(name, fleet.silent) == []


@checks("device/@Anomalies")
def _(fleet, name):
    [row] = [row for row in fleet.rows(name, fleet.hot) if row["type"] == "temp_high"]
    assert "above 45 °C" in row["text"] and row["timeEnd"] is None
    earlier = Grafana(fleet.influxd, now_ms=fleet.now_ms - 2 * DAY_MS)
    [row] = [row for row in earlier.rows(name, TOOL) if row["type"] == "temp_high"]
    assert 10 < (row["timeEnd"] - row["Time"]) / MINUTE_MS < 60


@checks("device/$device")
def _(fleet, name):
    assert {row["value"] for row in fleet.rows(name)} == fleet.devices.keys()


NEWEST = {"device/Voltage": "voltage_v", "device/Current": "current_ma", "device/Charge": "soc_pct",
          "device/Temperature": "temperature_c", "device/Remaining charge": "coulomb_mah",
          "device/Power state": "power_state"}


@checks(*NEWEST)
def _(fleet, name):
    # The hot one's current sensor has failed, so its last good reading must not show.
    assert fleet.samples(fleet.hot)[-1]["current_ma"] is None
    for device in [WORN, BLIND, fleet.hot, fleet.silent]:
        assert fleet.rows(name, device)[0][NEWEST[name]] == fleet.samples(device)[-1][NEWEST[name]]


@checks("device/Sensor status")
def _(fleet, name):
    for device, failed in [(WORN, set()), (fleet.hot, {"Current"})]:
        [row] = fleet.rows(name, device)
        texts = {each["matcher"]["options"]: each["properties"][0]["value"][0]["options"]
                 for each in QUERIES[name].panel["fieldConfig"]["overrides"]}
        assert {sensor for sensor, text in texts.items()
                if text[str(row[sensor])]["text"] == "Failed"} == failed


@checks("device/Health")
def _(fleet, name):
    for device in [WORN, HEALTHY, COIN]:
        [row] = fleet.rows(name, device)
        assert row["health_pct"] == approx(fleet.ask("health", device)["score"], abs=0.5)


@checks("device/Last heard")
def _(fleet, name):
    for device in [WORN, fleet.hot, fleet.silent]:
        [row] = fleet.rows(name, device)
        assert row["last_sample_ms"] == fleet.samples(device)[-1]["ms"]


@checks("device/Life", "device/Cycles")
def _(fleet, name):
    for device in [WORN, COIN, fleet.hot]:
        [row] = fleet.rows(name, device)
        (assert_life if name == "device/Life" else assert_cycles)(row, fleet, device)


mean = statistics.fmean
TRENDS = {
    "device/Voltage trend": {"Mean": ("voltage_v", mean), "Lowest": ("voltage_v", min)},
    "device/Current trend": {"Mean": ("current_ma", mean)},
    "device/Temperature trend": {"Mean": ("temperature_c", mean),
                                 "Highest": ("temperature_c", max)},
    "device/Charge trend": {"Mean": ("soc_pct", mean)},
    "device/Remaining charge trend": {"Mean": ("coulomb_mah", mean)},
    "device/Power states": {"State": ("power_state", lambda values: values[-1])}}


@checks(*TRENDS)
def _(fleet, name):
    for device in [WORN, fleet.hot]:
        assert_buckets(fleet, name, device, fleet.samples(device), TRENDS[name])


@checks("device/Heard by")
def _(fleet, name):
    assert {(row["gateway"], row["min"]) for row in fleet.rows(name, fleet.hot)} == {
        ("shed", None), ("shed", 0)}


@checks("device/Health trend")
def _(fleet, name):
    health = [row["Health"] for row in fleet.rows(name, WORN)]
    first = next(each for each in fleet.cycles(WORN) if each["complete"])
    rated_mah = fleet.ask("health", WORN)["rated_mah"]
    assert health[0] == approx(100 * first["discharge_mah"] / rated_mah, abs=1.5)
    assert health[-1] == approx(fleet.ask("health", WORN)["score"], abs=0.5)


@checks("device/Remaining life")
def _(fleet, name):
    rows = fleet.rows(name, WORN)
    assert len(rows) > 50 and all(
        row["At least"] <= row["Forecast"] <= row["At most"] for row in rows)
    life = fleet.ask("rul", WORN)
    assert [rows[-1][column] for column in ["Forecast", "At least", "At most"]] == approx(
        [life[f"remaining_days{part}"] for part in ["", "_low", "_high"]], abs=0.3)


@checks("device/Capacity fade")
def _(fleet, name):
    complete = [each for each in fleet.cycles(WORN) if each["complete"]]
    assert len(complete) > 80
    assert_buckets(fleet, name, WORN, complete, {"Capacity": ("discharge_mah", mean)})


@checks("device/Charge duration")
def _(fleet, name):
    seconds = [row["Longest charge"] for row in fleet.rows(name, WORN)]
    assert len(seconds) > 80
    assert mean(seconds[-3:]) == approx(fleet.ask("health", WORN)["charge_time_s"], rel=0.05)


@checks("device/Discharges")
def _(fleet, name):
    for device in [WORN, BLIND]:
        rows, cycles = fleet.rows(name, device)[::-1], fleet.cycles(device)
        assert len(cycles) > 30
        for column, key in [("mah", "discharge_mah"), ("wh", "discharge_wh"),
                            ("depth", "depth_pct"), ("duration", "duration_s"),
                            ("hottest", "temperature_max_c"), ("complete", "complete")]:
            assert [row[column] for row in rows] == approx([each[key] for each in cycles], rel=1e-3)


@checks("device/Totals")
def _(fleet, name):
    [row] = fleet.rows(name, fleet.bank)
    totals = fleet.devices[fleet.bank]["totals"]
    assert {key: totals[key] for key in row.keys() - {"Time"}} | {"Time": row["Time"]} == row
    assert row["discharged_wh"] > 100 and fleet.rows(name, WORN) == []


@checks("device/Energy")
def _(fleet, name):
    row, totals = fleet.rows(name, fleet.bank)[-1], fleet.devices[fleet.bank]["totals"]
    assert [row["Charged"], row["Discharged"], row["From the alternator"]] == [
        totals["charged_wh"], totals["discharged_wh"], totals["alternator_wh"]]


FIRES = {"alert/Replace a battery soon": lambda fleet, device: verdict(fleet, device) > 0,
         "alert/Critical battery alarm": lambda fleet, device: open_alarms(
             fleet, device, "critical") > 0,
         "alert/Silent device": lambda fleet, device: device == fleet.silent}


@checks(*FIRES)
def _(fleet, name):
    states = fleet.states(name)
    assert states == {device: FIRES[name](fleet, device) for device in fleet.devices}
    assert set(states.values()) == {True, False}


@checks("alert/Silent gateway")
def _(fleet, name):
    for minutes, fires in [(0, False), (7, False), (12, True), (24 * 60, True)]:
        later = Grafana(fleet.influxd, now_ms=fleet.now_ms + minutes * MINUTE_MS)
        assert list(later.states(name).values()) == [fires, fires]


@checks("alert/Gateway backlog")
def _(fleet, name):
    assert list(fleet.states(name).values()) == [False, False]
    first = fleet.influxd.query("SELECT max(backlog), gateway FROM gaugeway_gateway")[0]
    assert Grafana(fleet.influxd, now_ms=first["time"]).states(name)[first["gateway"]]


@checks("alert/Gateway problem")
def _(fleet, name):
    """test_worn_out.py has one that fires."""
    assert list(fleet.states(name).values()) == [False, False]
