"""The queries, answered from a database instead of the local store."""

import json
import re
import time

import pytest

from harness.gateway import Gateway, cli
from harness.influx import Influxd, VictoriaMetrics
from harness.process import wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

VERBS = ["health", "rul", "cycles", "anomalies"]
HOUR_MS = 3_600_000
START_MS = (int(time.time()) // 3600 - 24 * 7) * HOUR_MS
SECRET = "s3cret-s3cret-s3cret"
NAMES = ["it's", 'a "b" c', "back\\slash", "x' OR '1'='1", "a.*", "{b},c=d", "é;--"]


def log(cycles=8, step_s=15):
    """(seconds, V, mA of discharge, °C) of a 1000 mAh cell that loses 15 mAh a cycle.

    It is hot in the third discharge, and for a single reading, which is no anomaly, in the fifth.
    """
    rows = []

    def phase(seconds, from_v, to_v, ma, celsius=lambda i: 44):
        count = seconds // step_s
        for i in range(count):
            rows.append((len(rows) * step_s, round(from_v + (to_v - from_v) * i / (count - 1), 3),
                         ma, celsius(i)))
    for cycle in range(cycles):
        phase(600, 4.18, 4.18, 0)
        phase(7200 - 108 * cycle, 4.15, 3.0, 500, lambda i: {
            2: 47 if 10 <= i < 20 else 44, 4: 46 if i == 10 else 44}.get(cycle, 44))
        phase(600, 3.1, 3.1, 0)
        phase(3600, 3.3, 4.2, -1000)
    return rows


def lines(device, rows, start_ms=START_MS):
    tag = re.sub(r"([ ,=])", r"\\\1", device)
    return [f"battery_telemetry,device={tag} voltage_mv={round(v * 1000)}i,current_ma={ma},"
            f"temperature_c={c} {start_ms + s * 1000}" for s, v, ma, c in rows]


def write(server, points, db="telemetry"):
    if isinstance(server, Influxd):
        server.query(f"CREATE DATABASE {db}")
    server.request("/write", "\n".join(points), db=db, precision="ms")


def ask(server, *words):
    done = cli(*words, "--json", "--influxdb-url", server.url)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture(scope="module")
def victoria(tmp_path_factory):
    with VictoriaMetrics(tmp_path_factory.mktemp("victoria")) as server:
        yield server


def forwarded(folder, server, *flags):
    """A stopped gateway that has imported a log and a table, and sent both to `server`."""
    gateway = Gateway(folder, "unix:path=/nonexistent/bus", "--influxdb-url", server.url)
    (folder / "log.csv").write_text("time_s,voltage_v,current_a,temperature_c\n" + "".join(
        f"{s},{v},{ma / 1000},{c}\n" for s, v, ma, c in log()))
    (folder / "table.csv").write_text("cycle,capacity_mah\n" + "".join(
        f"{n},{1000 - 10 * n}\n" for n in range(1, 30)))
    for name in ["log", "table"]:
        done = gateway.cli("import", folder / f"{name}.csv", "--device", name, *flags)
        assert done.returncode == 0, done.stderr

    def delivered():
        [sink] = gateway.status()["sinks"]
        return sink["last_success"] and sink["backlog"] == sink["backlog_findings"] == 0
    with gateway:
        wait_until(delivered, "the store to be delivered")
    return gateway


def test_influxdb_answers_as_the_store_that_filled_it(tmp_path, influxd):
    gateway = forwarded(tmp_path, influxd, "--rated-mah", 1050, "--chemistry", "nmc",
                        "--model", "acme")
    for verb in VERBS:
        assert ask(influxd, verb, "--window", "all") == gateway.json(verb, "--window", "all"), verb
    life = ask(influxd, "rul", "--device", "log")
    assert (life["model"], life["rated_mah"], life["peers"]) == ("acme", 1050, 1)
    assert ask(influxd, "health", "--device", "log", "--rated-mah", 2000)["rated_mah"] == 2000


def test_victoriametrics_answers_as_the_store_that_filled_it(tmp_path):
    with VictoriaMetrics(tmp_path) as server:
        gateway = forwarded(tmp_path, server, "--rated-mah", 1050)
        server.export_when("battery_telemetry_voltage_mv", len(log()))
        server.export_when("battery_cycle_discharge_mah", 8 + 29)
        for verb in VERBS:
            assert ask(server, verb, "--window", "all") == gateway.json(verb, "--window", "all")


def without_labels(answer):
    if isinstance(answer, list):
        return list(map(without_labels, answer))
    if not isinstance(answer, dict):
        return answer
    labels = {"address", "simulated", "start", "end", "last_sample", "eol_time", "overdue"}
    return {key: without_labels(value) for key, value in answer.items() if key not in labels}


def test_influxdb_answers_as_a_store_with_the_same_samples(tmp_path, influxd):
    """They are played at full speed, so each is written at the time of the device's own clock."""
    count = 5500
    with Simulator(tmp_path, "--device", f"interval=30000,fade=1,samples={count},speed=max") as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_until(lambda: gateway.status()["store"]["samples"] == count, "the samples")
    points = gateway.cli("export", "--format", "line-protocol").stdout.splitlines()
    write(influxd, [f"{point.rsplit(' ', 1)[0]} {START_MS + sample['uptime_ms']}"
                    for point, sample in zip(points, gateway.samples())], "same")
    for verb in ["anomalies", "cycles", "health", "rul"]:
        words = [verb, "--window", "all", "--device", "iBattery-000001"]
        remote, local = ask(influxd, *words, "--influxdb-bucket", "same"), gateway.json(*words)
        assert without_labels(remote) == without_labels(local), verb
    assert local["status"] == "ok"


def test_a_forwarded_table_takes_its_battery_from_the_settings_else_the_gateway(influxd):
    write(influxd, [f"battery_cycle,device=cell number={n}i,discharge_mah={1000 - 5 * n},"
                    f"complete=true,timed=false {START_MS + n}" for n in range(1, 22)]
          + ['battery_health,device=cell chemistry="lfp",chemistry_inferred=false,rated_mah=1000,'
             f'rating_inferred=false,model="acme" {START_MS + 21}'], "tables")
    flags = ["--device", "cell", "--influxdb-bucket", "tables"]
    life = ask(influxd, "rul", *flags)
    assert [life[key] for key in ["status", "chemistry", "model", "current_cycles"]] == [
        "ok", "lfp", "acme", 21]
    assert (life["current_health"], life["eol_time"]) == (90, None)
    assert ask(influxd, "health", *flags, "--rated-mah", 1800)["soh_pct"] == 50
    assert ask(influxd, "cycles", *flags)["cycles"][0]["start"] is None


def test_what_two_gateways_both_heard_counts_once(influxd):
    rows = log(5, 60)
    third = len(rows) // 3
    write(influxd, lines("one", rows) + lines("two", rows[:-20])
          + lines("two", rows[third:], START_MS + 37), "overlap")
    for verb, keys in [("cycles", ["total_cycles", "discharged_mah"]), ("health", ["soh_pct"])]:
        one, two = ask(influxd, verb, "--influxdb-bucket", "overlap")["devices"]
        assert [two[key] for key in keys] == pytest.approx([one[key] for key in keys], rel=1e-4)
    assert one["soh_pct"] < 100
    for each in ask(influxd, "anomalies", "--window", "all",
                    "--influxdb-bucket", "overlap")["devices"]:
        assert [anomaly["type"] for anomaly in each["anomalies"]] == ["temp_high"]


@pytest.mark.parametrize("kind", ["influxd", "victoria"])
def test_a_device_is_silent_only_if_no_gateway_hears_it(kind, request):
    server = request.getfixturevalue(kind)
    rows = [(60 * i, 3.9, 0, 25) for i in range(30)]
    raised = [f"battery_anomaly,device={device},type={what} limit=300 {START_MS + 9 * 60_000}"
              for device, what in [("gone", "device_silent"), ("moved", "device_silent"),
                                   ("moved", "reboot_loop")]]
    write(server, lines("gone", rows[:10]) + lines("moved", rows) + raised, "silence")
    if kind == "victoria":
        server.export_when("battery_anomaly_limit", 3)
    fleet = ask(server, "anomalies", "--window", "all", "--influxdb-bucket", "silence")["devices"]
    assert [[anomaly["type"] for anomaly in each["anomalies"]] for each in fleet] == [
        ["device_silent"], ["reboot_loop"]]


def test_the_zeros_of_ibattery_gateway_are_unknown(influxd):
    def point(i):
        soc = abs(100 - i % 200)
        failed = i % 50 < 3
        mv = 0 if failed else 3300 + 9 * soc
        return (f"battery_telemetry,device=iBattery voltage_mv={mv}i,voltage_v={mv / 1000},"
                f"temperature_c=25,soc_pct={soc},current_ma=0,coulomb_mah=0,soh_pct=0,"
                f"power_state=1i,status_flags={int(failed)}i,cycle_count=0i {START_MS + i * 60000}")
    write(influxd, map(point, range(1000)), "old")
    flags = ["--device", "iBattery", "--window", "30d", "--influxdb-token", SECRET,
             "--influxdb-org", "ibattery", "--influxdb-bucket", "old"]
    health = ask(influxd, "analytics", "health", *flags)
    assert (health["basis"], health["device_soh_pct"]) == ("runtime", None)
    cycles = ask(influxd, "analytics", "cycles", *flags)
    assert (cycles["total_cycles"], cycles["discharged_mah"]) == (5, None)
    assert ask(influxd, "analytics", "anomalies", *flags)["anomalies"] == []


@pytest.mark.parametrize("kind", ["influxd", "victoria"])
def test_a_name_stays_text_and_selects_only_its_own_points(kind, request):
    server = request.getfixturevalue(kind)
    points = [line for i, name in enumerate(NAMES) for line in lines(name, log(i + 1, 300))]
    write(server, points, "names")
    write(server, lines("elsewhere", log(1, 300)), "other")
    if kind == "victoria":
        server.export_when('battery_telemetry_voltage_mv{db="names"}', len(points))
    fleet = ask(server, "cycles", "--influxdb-bucket", "names")["devices"]
    assert {each["device"]: each["total_cycles"] for each in fleet} == {
        name: i + 1 for i, name in enumerate(NAMES)}


def test_a_window_limits_what_is_read_and_the_answer_says_so(influxd):
    write(influxd, lines("cell", log(3, 300)), "window")
    flags = ["--device", "cell", "--influxdb-bucket", "window"]
    assert ask(influxd, "health", *flags)["status"] == "good"
    assert ask(influxd, "health", *flags, "--window", "2")["last_sample"] is None
    text = cli("anomalies", *flags, "--influxdb-url", influxd.url).stdout
    assert "No sample came" in text and "--window all" in text


def test_a_url_in_the_file_alone_leaves_the_queries_on_the_store(tmp_path):
    with ScriptedInflux("2") as server:
        (tmp_path / "gaugeway.toml").write_text(f'[influxdb]\nurl = "{server.url}"\n')
        done = cli("rul", "--config", tmp_path / "gaugeway.toml", "--data-dir", tmp_path)
    assert (done.returncode, server.requests) == (0, [])
    assert "give --influxdb-url" in done.stderr


def test_the_right_to_read_is_enough_and_its_lack_is_named(tmp_path):
    with Influxd(tmp_path, admin=("admin", SECRET)) as server:
        write(server, lines("cell", log(1, 300)))
        for right in ["READ", "WRITE"]:
            server.query(f"CREATE USER may_{right} WITH PASSWORD '{SECRET}'")
            server.query(f"GRANT {right} ON telemetry TO may_{right}")
        answer = ask(server, "cycles", "--device", "cell", "--influxdb-token", f"may_READ:{SECRET}")
        done = cli("rul", "--influxdb-url", server.url, "--influxdb-token", f"may_WRITE:{SECRET}")
    assert answer["total_cycles"] == 1
    assert done.returncode == 1 and "right to read" in done.stderr


@pytest.mark.parametrize("version", ["2", "3"])
def test_later_versions_are_read_with_a_token_and_within_their_limits(version, influxd, tmp_path):
    """The script checks the request, and has InfluxDB 1 run the statement."""
    week_ms = 7 * 24 * HOUR_MS
    write(influxd, [line for weeks in range(3)
                    for line in lines("cell", log(1, 300), START_MS - weeks * week_ms)], "later")

    def query(request):
        if request.path != "/query" or request.headers["Authorization"] != f"Token {SECRET}":
            return None
        statement = request.query["q"]
        if version == "3":
            since, until = map(int, re.findall(r"time \S+ (\d+)ms", statement))
            if min(until, START_MS + week_ms) - max(since, START_MS - 2 * week_ms) > 72 * HOUR_MS:
                return 500, "Query would scan 432 Parquet files, exceeding the file limit."
            statement = re.sub(r"(?<=\"device\") WHERE.*ms", "", statement)
        return 200, influxd.request("/query", **{**request.query, "q": statement})
    (tmp_path / "token").write_text(SECRET)
    with ScriptedInflux(version, query) as server:
        server.authorization = f"Token {SECRET}"
        answer = ask(server, "cycles", "--device", "cell", "--influxdb-bucket", "later",
                     "--influxdb-token-file", tmp_path / "token")
    assert answer["total_cycles"] == 3
    assert {request.path for request in server.requests} == {"/ping", "/query"}


def table(columns, rows, **more):
    series = {"columns": columns, "values": rows, **more}
    return 200, json.dumps({"results": [{"series": [series]}]})


def one_more_point(statement):
    since = int(re.search(r">= (\d+)ms", statement)[1])
    return table(["time", "voltage_mv"], [[since, 3700]], partial=True)


@pytest.mark.parametrize("answer, cause", [
    (lambda q: (401, json.dumps({"message": f"bad token {SECRET}"})), "Set a valid token"),
    (lambda q: (403, "{}"), "right to read"),
    (lambda q: (200, json.dumps({"results": [{"error": f"no {SECRET}\x1b[2J"}]})), "no ***?[2J"),
    (lambda q: (200, "<html><title>Sign in</title>"), "a web page"),
    (lambda q: (200, '{"results":[{"series":[{"colu'), "not the JSON"),
    (lambda q: (200, "[" * 100_000), "not the JSON"),
    (lambda q: (200, " " * 5_000_000), "more than 4 MiB"),
    (lambda q: table(["time", "voltage_mv"], [[1]]), "does not fit"),
    (lambda q: table(["time", "voltage_mv"], [[5, 3700]], partial=True), "out of order"),
    (one_more_point, "raise influxdb.timeout")])
def test_a_bad_answer_fails_with_its_cause_and_no_secret(answer, cause):
    def query(request):
        statement = request.query.get("q", "")
        if statement.startswith("SHOW"):
            return table(["key", "value"], [["device", "cell"]])
        return answer(statement) if "battery_telemetry" in statement else None
    with ScriptedInflux("2", query) as server:
        done = cli("rul", "--influxdb-url", server.url, "--influxdb-token", SECRET,
                   env={"GAUGEWAY_INFLUXDB_TIMEOUT": "100ms" if answer is one_more_point else ""})
    assert (done.returncode, done.stdout) == (1, "")
    assert cause in done.stderr and SECRET not in done.stderr


def test_too_many_devices_or_a_missing_database_fail_with_the_cause(influxd):
    names = table(["value"], [[str(i)] for i in range(10_001)])
    with ScriptedInflux("2", lambda request: request.path == "/query" and names) as server:
        assert "more than 10000 devices" in cli("rul", "--influxdb-url", server.url).stderr
    done = cli("rul", "--influxdb-url", influxd.url, "--influxdb-bucket", "missing")
    assert done.returncode == 1 and "database not found" in done.stderr


@pytest.mark.parametrize("skew_ms", [37, 4000, -10_000, 100_000])
def test_copies_are_known_by_their_uptime_when_the_clocks_differ(influxd, skew_ms):
    """Taken for samples, the copies would make an anomaly of the one hot reading."""
    def with_uptime(rows, start_ms):
        return [line.replace(" v", f" uptime_ms={row[0] * 1000}i,v", 1)
                for line, row in zip(lines("two", rows, start_ms), rows)]
    rows = [(s, v, ma, 42.5 if c == 44 else c) for s, v, ma, c in log(6)]
    db = f"skew{abs(skew_ms)}"
    write(influxd, lines("one", rows) + with_uptime(rows[:-700], START_MS)
          + with_uptime(rows[900:], START_MS + skew_ms), db)
    one, two = ask(influxd, "cycles", "--influxdb-bucket", db)["devices"]
    assert two["total_cycles"] == one["total_cycles"] == 6
    assert two["discharged_mah"] == pytest.approx(one["discharged_mah"], rel=3e-3)
    for each in ask(influxd, "anomalies", "--window", "all", "--influxdb-bucket", db)["devices"]:
        assert [anomaly["type"] for anomaly in each["anomalies"]] == ["temp_high"]


def test_an_episode_that_two_gateways_record_is_listed_once(influxd):
    def episode(what, start_s, end_s=None):
        end = f",end_ms={START_MS + end_s * 1000}i" if end_s else ""
        return (f"battery_anomaly,device=cell,type={what} limit=4{end} "
                f"{START_MS + round(start_s * 1000)}")
    write(influxd, lines("cell", [(60 * i, 3.9, 0, 25) for i in range(100)]) + [
        episode("reboot_loop", 60), episode("reboot_loop", 62, 2000),
        episode("reboot_loop", 3000, 5000), episode("reboot_loop", 3001, 4999),
        episode("device_silent", 5940), episode("device_silent", 5940.04)], "episodes")
    found = ask(influxd, "anomalies", "--window", "all", "--device", "cell",
                "--influxdb-bucket", "episodes")["anomalies"]
    assert sorted((each["type"], each["active"]) for each in found) == [
        ("device_silent", True), ("reboot_loop", False), ("reboot_loop", False)]
