"""Answers that are too large, from a server and from the daemon's own, under a cap."""

import gzip
import itertools
import json
import re
import subprocess

import pytest

from harness.broker import Broker
from harness.caps import Cap, large
from harness.gateway import Gateway, cli
from harness.process import wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

MIB = 1 << 20
NO_BUS = "unix:path=/nonexistent/bus"
ENDLESS = itertools.repeat(b"x" * 65536)
# It unpacks to a gibibyte, if anything unpacks it.
BOMB = [gzip.compress(b" " * MIB) * 1024], {"Content-Encoding": "gzip"}
HEADERS = {f"X-{n}": "x" for n in range(500)}


def table(columns, rows):
    return json.dumps({"results": [{"series": [{"columns": columns, "values": rows}]}]})


def names(count):
    return table(["value"], [[f"d{n}"] for n in range(count)])


def query(answer, cap=Cap(), silences=0):
    """`health` from a database that gives this answer when it is asked for its devices."""
    def fault(request):
        statement = request.query.get("q", "")
        if "'device_silent'" in statement:
            first = int(re.search(r"time >= (\d+)", statement)[1])
            return 200, table(["time"], [[ms] for ms in range(first, min(first + 5000, silences))])
        return statement.startswith("SHOW") and answer

    with ScriptedInflux("1", fault) as server:
        return cli("health", "--json", "--influxdb-url", server.url, cap=cap)


def test_a_querys_answer_may_fill_its_limit():
    done = query((200, names(1).ljust(4 * MIB)))
    assert done.returncode == 0, done.stderr
    assert [each["device"] for each in json.loads(done.stdout)["devices"]] == ["d0"]


@pytest.mark.parametrize("answer, words", [
    ((200, names(1).ljust(4 * MIB + 1)), "more than 4 MiB"),
    ((200, ENDLESS), "more than 4 MiB"),
    ((200, *BOMB), "is not the JSON"),
    ((200, "[" * MIB), "is not the JSON"),
    ((200, names(10_001)), "more than 10000 devices"),
    ((200, names(1), HEADERS), "more than 500 lines of headers")],
    ids=["large", "endless", "compressed", "deep", "devices", "headers"])
def test_a_query_fails_on_an_answer_past_a_limit(answer, words):
    done = query(answer)
    assert (done.returncode, done.stdout) == (1, "")
    assert words in done.stderr and len(done.stderr) < 1000


def test_a_device_whose_name_is_too_long_is_skipped_and_the_others_answered():
    done = query((200, table(["value"], [["a" * 512], ["b" * 513]])))
    assert [each["device"] for each in json.loads(done.stdout)["devices"]] == ["a" * 512]
    assert "at most 512 bytes" in done.stderr


@large
def test_a_devices_episodes_are_bounded():
    done = query((200, names(1)), Cap(160), silences=100_000)
    assert done.returncode == 0, done.stderr
    done = query((200, names(1)), Cap(160), silences=10**12)
    assert done.returncode == 1 and "more than 100000 cycles and anomalies" in done.stderr


@large
def test_the_answer_that_costs_most_to_parse_fits_in_memory():
    done = query((200, "[" + "{}," * (4 * MIB // 3 - 2) + "{}]"), Cap(192))
    assert done.returncode == 1 and "is not the JSON" in done.stderr


def test_sinks_outlast_answers_past_the_limits_and_lose_nothing(tmp_path):
    def misbehaving(otherwise):
        answers = [(503, ENDLESS), (503, *BOMB), (503, "", HEADERS)]
        return lambda request: request.lines and (answers.pop() if answers else otherwise)

    with (ScriptedInflux("2", misbehaving(None)) as database,
          ScriptedInflux("2", misbehaving((200, ENDLESS))) as hook,
          Simulator(tmp_path, "--device", "speed=max,samples=200,ambient=55") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", database.url, "--webhook-url",
                  hook.url, cap=Cap()) as gateway):
        def is_drained():
            status = gateway.status()
            return status["store"]["samples"] == 200 and len(hook.requests) > 3 and all(
                sink["backlog"] == sink["backlog_findings"] == 0 for sink in status["sinks"])
        wait_until(is_drained, "both sinks to catch up")
        assert gateway.stop() == 0
        assert sum("battery_telemetry" in line for line in database.stored) == 200
        assert hook.requests[3].lines == hook.requests[0].lines
        assert [sink["set_aside"] for sink in gateway.status()["sinks"]] == [0, 0]
        assert "more than 500 lines of headers" in gateway.log()
        assert max(map(len, gateway.log().splitlines())) < 1000


def test_a_brokers_message_that_is_larger_than_the_memory_is_not_fetched(tmp_path):
    with Broker(tmp_path) as broker:
        subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-r",
                        "-t", "homeassistant/status", "-s"], input=bytes(65 * MIB), check=True)
        with (Simulator(tmp_path, "--device", "speed=max,samples=20") as sim,
              Gateway(tmp_path, sim.bus_address, "--mqtt-url", broker.url, cap=Cap()) as gateway):
            wait_until(lambda: len(gateway.samples()) == 20, "the samples")
            wait_until(lambda: gateway.status()["sinks"][0]["backlog"] == 0, "their delivery")
            assert gateway.status()["sinks"][0]["problem"] is None
            assert gateway.stop() == 0


@large
def test_the_daemon_refuses_an_answer_that_is_too_large_and_gives_a_part_of_it(tmp_path):
    for name, cycles in ("within", 20_000), ("beyond", 30_000), ("far", 30_001):
        (tmp_path / name).write_text("cycle,time_s,capacity_mah\n" + "".join(
            f"{n},{n * 3600},2000\n" for n in range(1, cycles + 1)))
        done = cli("import", tmp_path / name, "--device", name, "--data-dir", tmp_path / "store")
        assert done.returncode == 0, done.stderr

    with Gateway(tmp_path, NO_BUS, "--web-listen", 0, cap=Cap(192, 10)) as gateway:
        page = gateway.page()
        for parameters, words in [("", "over 30000"), ("device=far", "over 30000"),
                                  ("device=beyond", "over 8 MiB")]:
            reply = page.ask(f"/api/v1/cycles?{parameters}")
            assert reply.status == 422 and words in reply.text, reply.text[:200]
        assert len(page.api("cycles", device="within")["cycles"]) == 20_000
        assert len(page.api("cycles", device="far", window="1d")["cycles"]) == 24
        assert gateway.stop() == 0
