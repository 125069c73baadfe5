"""The sink against Debian's influxd and VictoriaMetrics."""

import random

import pytest

from harness.influx import Influxd, VictoriaMetrics
from harness.influx_driver import START_MS, attempt, check, deliver, samples

HOSTILE = ['a b,c=d', 'say "hi"', "it's", "x\nevil,device=y v=1 1", "tail\\", "a\\,b\\ c", "#note",
           "é☃", "\udcff\x00\r\t", '",open=true,x="', " ", "=", '"']
ADMIN = ("admin", "s3cret:/pass word")


def cleaned(text, tag):
    return "".join("?" if c < " " or c == "\udcff" or (tag and c == "\\") else c for c in text)


def count(server, db):
    return sum(row["count"]
               for row in server.query("SELECT count(voltage_mv) FROM battery_telemetry", db))


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("open")) as server:
        yield server


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("guarded"), admin=ADMIN) as server:
        server.query("CREATE USER writer WITH PASSWORD 'wr1te-only'")
        yield server


def test_a_missing_database_is_created_and_fields_have_their_types(influxd):
    db = 'new "one" & more'
    assert "CREATE DATABASE" in check(influxd.url, bucket=db).problem
    outcome = attempt(influxd.url, samples(12_000, kind="health"), bucket=db)
    assert (outcome.left, outcome.aside_count) == (0, 0)
    assert outcome.server.startswith("InfluxDB 1.")
    assert count(influxd, db) == 12_000
    assert {row["fieldKey"]: row["fieldType"] for row in influxd.query("SHOW FIELD KEYS", db)} == {
        "voltage_v": "float", "voltage_mv": "integer", "soh_pct": "float"}
    assert influxd.query("SELECT * FROM battery_telemetry LIMIT 1", db)[0]["time"] == START_MS
    assert check(influxd.url, bucket=db).server == outcome.server


def test_a_token_does_no_harm_where_there_is_no_authentication(influxd):
    assert attempt(influxd.url, samples(3), bucket="token", token="from-version-2==").left == 0
    assert count(influxd, "token") == 3


def test_any_text_stays_text_in_tags_and_fields(influxd):
    generator = random.Random(1)
    texts = HOSTILE + ["".join(generator.choices('\\\\"", =\n#\'a', k=generator.randint(1, 8)))
                       for _ in range(500)]
    points = [(kind, START_MS + i, text) for i, text in enumerate(texts)
              for kind in ("sample", "finding")]
    assert attempt(influxd.url, points, bucket="text").aside_count == 0
    assert [row["name"] for row in influxd.query("SHOW MEASUREMENTS", "text")] == [
        "battery_anomaly", "battery_telemetry"]
    tags = [cleaned(text, tag=True) for text in texts]
    assert [row["device"] for row in influxd.query("SELECT * FROM battery_telemetry", "text")
            ] == tags
    assert influxd.query("SELECT * FROM battery_anomaly", "text") == [
        {"time": START_MS + i, "device": tags[i], "type": tags[i], "open": False, "peak": 1e21,
         "message": cleaned(text, tag=False), "end_ms": START_MS + i + 2000, "duration_s": 2}
        for i, text in enumerate(texts)]


def test_a_type_conflict_sets_aside_only_the_lines_with_that_field(influxd):
    influxd.query("CREATE DATABASE conflict")
    influxd.request("/write", f"battery_telemetry soh_pct=1i {START_MS}", db="conflict",
                    precision="ms")
    outcome = attempt(influxd.url, samples(50) + samples(7, "v4", "health"), bucket="conflict")
    assert (outcome.left, outcome.aside_count) == (0, 7)
    assert outcome.aside.count("\n") == outcome.aside.count("device=v4") == 7
    assert "field type conflict" in outcome.problem
    assert count(influxd, "conflict") == 50


def test_points_beyond_the_retention_or_the_calendar_are_set_aside(influxd):
    influxd.query("CREATE DATABASE brief WITH DURATION 1d")
    for name, start in (("old", 1000), ("far", 10**14)):
        outcome = attempt(influxd.url, samples(5) + samples(3, name, start=start), bucket="brief")
        assert (outcome.left, outcome.aside_count) == (0, 3)
        assert outcome.aside.count("\n") == outcome.aside.count(f"device={name}") == 3
    assert count(influxd, "brief") == 5


def test_a_missing_retention_policy_keeps_the_data_until_it_exists(influxd):
    outcome = attempt(influxd.url, samples(3), bucket="kept", retention_policy="year")
    assert (outcome.left, outcome.takes) == (3, 0)
    assert "Create that retention policy" in outcome.problem
    influxd.query("CREATE RETENTION POLICY year ON kept DURATION 52w REPLICATION 1")
    assert attempt(influxd.url, samples(3), bucket="kept/year").left == 0
    assert len(influxd.query("SELECT * FROM year.battery_telemetry", "kept")) == 3


def test_a_body_over_the_limit_is_split(tmp_path):
    with Influxd(tmp_path, max_body_size=4000) as server:
        outcome = attempt(server.url, samples(3000))
        assert "status 413" in outcome.log
        assert (outcome.left, outcome.aside_count, count(server, "telemetry")) == (0, 0, 3000)


def test_version_2_set_by_hand_against_1_6_names_the_setting(influxd):
    assert "influxdb.version" in check(influxd.url, version=2).problem


def test_each_way_to_give_a_user_is_accepted(guarded):
    user, password = ADMIN
    in_url = guarded.url.replace("//", "//admin:s3cret%3A%2Fpass%20word@")
    for i, (url, settings) in enumerate([(guarded.url, {"username": user, "password": password}),
                                         (guarded.url, {"token": f"{user}:{password}"}),
                                         (in_url, {})]):
        outcome = attempt(url, samples(2, start=START_MS + 10 * i), **settings)
        assert outcome.left == 0
        assert "s3cret" not in str(outcome)
    assert count(guarded, "telemetry") == 6


@pytest.mark.parametrize("settings", [{}, {"token": "plain"}, {"token": "admin:wrong"}])
def test_wrong_credentials_keep_the_data(guarded, settings):
    outcome = attempt(guarded.url, samples(2), **settings)
    assert (outcome.left, outcome.takes) == (2, 0)
    assert "401" in outcome.problem and "influxdb.username" in outcome.problem


def test_a_plain_user_is_told_what_an_administrator_must_do(guarded):
    settings = {"bucket": "owned", "token": "writer:wr1te-only"}
    assert 'run CREATE DATABASE "owned"' in attempt(guarded.url, samples(2), **settings).problem
    guarded.query("CREATE DATABASE owned")
    assert "right to write" in attempt(guarded.url, samples(2), **settings).problem
    guarded.query("GRANT WRITE ON owned TO writer")
    assert attempt(guarded.url, samples(2), **settings).left == 0


def test_a_server_that_starts_late_gets_everything(tmp_path):
    with Influxd(tmp_path) as server:
        server.stop()

        def start_after_a_failure(log):
            if "Connection refused" in log and not server.process.running():
                server.start()

        assert deliver(server.url, samples(100), start_after_a_failure).given_back == ""
        assert count(server, "telemetry") == 100


def test_victoria_metrics_gets_each_point_once_by_either_path(tmp_path):
    with VictoriaMetrics(tmp_path, user=ADMIN) as server:
        assert "401" in check(server.url).problem
        assert "influxdb.url" in check(server.url + "/wrong", token=":".join(ADMIN)).problem
        for version, path in (("auto", "/api/v2/write?"), ("2", "/api/v2/write?"), ("1", "db=")):
            outcome = attempt(server.url, samples(6000, version), version=version,
                              token=":".join(ADMIN))
            assert (outcome.left, outcome.server) == (0, "VictoriaMetrics")
            assert path in outcome.log
        points = [(kind, START_MS, text) for text in HOSTILE for kind in ("sample", "finding")]
        assert attempt(server.url, points, username=ADMIN[0], password=ADMIN[1]).left == 0
        hostile = {cleaned(text, tag=True): [(START_MS, 3)] for text in HOSTILE}
        expected = {version: [(START_MS + i, 3) for i in range(6000)]
                    for version in ("auto", "2", "1")} | hostile
        assert server.export_when("battery_telemetry_voltage_v", 18_000 + len(HOSTILE)) == expected
        assert server.export("battery_anomaly_duration_s").keys() == hostile.keys()
