"""The sink against a server that fails as each version of InfluxDB, and its proxies, can."""

import base64
import json
import subprocess
import threading
from urllib.parse import quote

import pytest

from harness.influx_driver import attempt, check, deliver, samples
from harness.process import free_port
from harness.scripted_influx import HANG_UP, VERSION_HEADERS, ScriptedInflux

POINTS = samples(40)
TIMES = [time for _, time, _ in POINTS]
TOKEN = "tok/en+<Zq8w3LmN0pXy7Rk2>=="


@pytest.fixture(params=VERSION_HEADERS)
def server(request):
    with ScriptedInflux(request.param) as scripted:
        yield scripted


@pytest.fixture
def v2():
    with ScriptedInflux("2") as scripted:
        yield scripted


def first_write(server, answer):
    server.fault = lambda request: request.lines and len(server.writes()) == 1 and answer


def with_bad_lines(device):
    return POINTS[:10] + samples(1, device, start=1) + POINTS[10:] + samples(2, device, start=2)


def test_each_version_gets_its_path_its_credentials_and_gzip(server):
    old = server.version == "1"
    server.authorization = "Basic dTpw" if old else f"Token {TOKEN}"
    outcome = attempt(server.url, POINTS, token="u:p" if old else TOKEN, org="a&b", bucket="c d")
    assert outcome.server == "InfluxDB " + VERSION_HEADERS[server.version].lstrip("v")
    assert (server.times(), outcome.problem, len(server.requests)) == (TIMES, "", 3)
    write, = server.writes()
    assert (write.path, write.query) == (
        ("/write", {"db": "c d", "precision": "ms"}) if old else
        ("/api/v2/write", {"org": "a&b", "bucket": "c d", "precision": "ms"}))
    assert write.headers["Content-Encoding"] == "gzip"


@pytest.mark.parametrize("fault", ["garbled", "conflict", "ancient"])
def test_bad_lines_are_set_aside_and_the_rest_stored_once(server, fault):
    outcome = attempt(server.url, with_bad_lines(fault))
    assert (outcome.left, outcome.aside_count, server.times()) == (0, 3, TIMES)
    assert outcome.aside.count(f"device={fault}") == 3
    partial = server.version == "1" or (server.version != "3" and fault != "garbled")
    assert (len(server.writes()) == 1) == partial
    if not (partial and fault == "conflict"):
        assert outcome.aside.count("\n") == 3
    assert "set aside (3 " in outcome.problem and outcome.problem in outcome.log


@pytest.mark.parametrize("fault", ["garbled", "conflict"])
def test_a_batch_that_is_bad_throughout_costs_few_requests_and_blocks_nothing(server, fault):
    outcome = attempt(server.url, samples(1000, fault) + POINTS, batch_size=1000)
    assert (outcome.left, outcome.aside_count, server.times()) == (0, 1000, TIMES)
    assert outcome.aside.count("\n") == 1000
    assert len(server.writes()) < 100


def test_a_missing_database_is_created_in_1_and_3_and_waited_for_in_2(server):
    server.database = False
    outcome = attempt(server.url, POINTS)
    if server.version.startswith("2"):
        assert (outcome.left, outcome.takes) == (40, 0)
        assert 'Create "telemetry"' in outcome.problem
    else:
        assert server.times() == TIMES


def test_an_error_inside_a_200_from_create_database_is_reported():
    refusal = (200, '{"results":[{"statement_id":0,"error":"invalid name"}]}')
    with ScriptedInflux("1", lambda request: request.path == "/query" and refusal) as server:
        server.database = False
        assert "creating it failed (HTTP 200: invalid name)" in attempt(server.url, POINTS).problem


def test_a_body_that_is_too_large_is_halved_and_the_size_remembered(server):
    server.max_lines = 7
    outcome = attempt(server.url, POINTS, batch_size=20)
    assert (outcome.aside_count, server.times()) == (0, TIMES)
    assert [len(write.lines) for write in server.writes()] == [20, 10] + [5] * 8


@pytest.mark.parametrize("status, message, arrived", [
    (401, "unauthorized access", "no"), (403, "insufficient permissions", "no"),
    (404, 'bucket "telemetry" not found', "no"), (429, "slow down", "no"),
    (500, "retention policy not found: x", "maybe"), (500, "timeout", "maybe"),
    (503, "starting", "maybe"), (None, HANG_UP, "maybe")])
def test_a_passing_failure_loses_nothing_and_the_resend_is_identical(server, status, message,
                                                                     arrived):
    answer = server.error(status, message) if status else HANG_UP
    # libcurl itself repeats a request once if a connection that it reused is closed.
    failures = 1 if status else 2
    server.fault = lambda request: (request.path.endswith("/write") and request.lines
                                    and len(server.writes()) <= failures and answer)
    outcome = deliver(server.url, POINTS)
    assert (server.times(), outcome.aside_count, outcome.problem) == (TIMES, 0, "")
    assert outcome.given_back.split() == [arrived]
    assert server.writes()[0].lines == server.writes()[-1].lines


def test_retry_after_is_honoured(v2):
    first_write(v2, (429, "", {"Retry-After": "2"}))
    deliver(v2.url, POINTS)
    refused = v2.writes()[0]
    assert v2.requests[v2.requests.index(refused) + 1].time - refused.time > 1.99


@pytest.mark.parametrize("answer", [
    (400, "<html><title>400 Bad Request</title></html>"), (400, ""), (413, "too large"),
    (422, '{"error":"Adding a new database would exceed limit of 5 databases"}'),
    (200, "<!DOCTYPE html><title>Log in</title>"), (200, '{"error":"backend is down"}')])
def test_a_refusal_of_everything_that_blames_no_line_keeps_the_queue(server, answer):
    server.fault = lambda request: request.lines and answer
    outcome = attempt(server.url, samples(5000))
    assert (outcome.left, outcome.aside_count) == (5000, 0)
    assert f"HTTP {answer[0]}" in outcome.problem
    assert len(server.writes()) < 100


def test_a_line_refused_in_unknown_words_is_set_aside_if_others_are_taken(v2):
    v2.fault = lambda request: any("=odd " in line for line in request.lines) and (400, "no")
    outcome = attempt(v2.url, with_bad_lines("odd"))
    assert (outcome.left, outcome.aside.count("\n"), v2.times()) == (0, 3, TIMES)


@pytest.mark.parametrize("path", ["/write", "/api/v2/write"])
@pytest.mark.parametrize("ping, empty", [((404, ""), None), ((404, ""), (400, "no data")),
                                         ((501, "<html>"), (411, "")), (HANG_UP, (500, ""))])
def test_a_simple_server_behind_a_prefix_is_found(v2, path, ping, empty):
    v2.headers, v2.paths, v2.prefix = {}, {path}, "/db/influx"
    v2.fault = lambda request: (ping if request.path.endswith("/ping")
                                else not request.lines and empty)
    assert attempt(v2.url + "/db/influx/", POINTS).left == 0
    assert v2.times() == TIMES


def test_a_server_that_takes_no_gzip_gets_plain_text(v2):
    v2.fault = lambda request: "Content-Encoding" in request.headers and (415, "")
    attempt(v2.url, POINTS)
    assert v2.times() == TIMES


def test_a_token_with_a_colon_is_tried_both_ways(v2):
    v2.headers, v2.authorization = {}, "Token a:b"
    assert attempt(v2.url, POINTS, token="a:b").left == 0


def test_nothing_is_taken_while_the_server_is_down():
    url = f"http://127.0.0.1:{free_port()}"
    outcome = attempt(url, POINTS)
    assert (outcome.takes, outcome.server) == (0, "")
    assert "Connection refused" in outcome.problem
    assert check(url).problem == outcome.problem


def test_a_stalled_write_times_out_and_is_kept(v2):
    release = threading.Event()
    v2.fault = lambda request: request.lines and release.wait(60) and HANG_UP
    outcome = deliver(v2.url, POINTS, lambda log: v2.writes() and "cannot write" in log,
                      timeout="2s")
    release.set()
    assert outcome.left == 40 and "influxdb.timeout" in outcome.problem


def test_a_redirect_is_not_followed(v2):
    with ScriptedInflux("2") as other:
        v2.fault = lambda request: (307, "", {"Location": other.url + request.path})
        outcome = attempt(v2.url, POINTS, token=TOKEN)
        assert (outcome.left, other.requests) == (40, [])
        assert f"redirect to {other.url}" in outcome.problem


@pytest.mark.parametrize("body", ["\x1b[2Jx" * 4_000_000, "[" * 200_000, "[" * 9999 + "]" * 9999],
                         ids=["long", "open", "deep"])
def test_a_huge_answer_is_cut_and_made_printable(v2, body):
    v2.fault = lambda request: (503, body)
    outcome = attempt(v2.url, POINTS)
    assert "HTTP 503" in outcome.problem and len(outcome.problem) < 500
    assert "\x1b" not in outcome.problem + outcome.log


@pytest.mark.parametrize("status", [400, 401, 500])
@pytest.mark.parametrize("settings", [{"token": TOKEN}, {"username": "u", "password": TOKEN}])
def test_a_secret_that_the_server_repeats_is_shown_nowhere(v2, status, settings):
    def echo(request):
        text = f"unable to parse {request.headers['Authorization']} {quote(TOKEN)} {TOKEN[:-4]}"
        return request.lines and (status, json.dumps({"error": text}).replace("<", "\\u003c"))

    v2.fault = echo
    v2.headers = {"X-Influxdb-Version": TOKEN}
    outcome = attempt(v2.url, POINTS, **settings)
    assert "***" in outcome.problem
    assert "Zq8w3LmN" not in str(outcome)
    assert base64.b64encode(f"u:{TOKEN}".encode()).decode()[:20] not in str(outcome)


def test_a_check_writes_and_creates_nothing(server):
    assert check(server.url).server.startswith("InfluxDB")
    server.database = False
    assert bool(check(server.url).problem) == (server.version != "3")
    assert not any(request.lines for request in server.requests)


def certificate(folder, name, address):
    files = (folder / f"{name}.pem", folder / f"{name}.key")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", f"/CN={name}", "-addext",
                    f"subjectAltName=IP:{address}", "-out", files[0], "-keyout", files[1]],
                   check=True, capture_output=True)
    return files


def test_tls_is_accepted_only_with_the_right_authority_and_name(tmp_path):
    own = certificate(tmp_path, "own", "127.0.0.1")
    other = certificate(tmp_path, "other", "127.0.0.2")
    with ScriptedInflux("2", certificate=own) as server:
        for settings in ({}, {"ca_file": other[0]}, {"ca_file": tmp_path / "missing.pem"}):
            outcome = attempt(server.url, POINTS, **settings)
            assert "influxdb.ca_file" in outcome.problem
            assert (outcome.left, server.requests) == (40, [])
        attempt(server.url, POINTS, ca_file=own[0])
        assert server.times() == TIMES
    with ScriptedInflux("2", certificate=other) as server:
        assert "host name" in attempt(server.url, POINTS, ca_file=other[0]).problem
        assert server.requests == []
