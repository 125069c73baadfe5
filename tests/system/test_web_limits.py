"""Oversized, slow and too many requests, and what the server costs while there are none."""

import http.client
import json
import select
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from harness.caps import Cap
from harness.gateway import Gateway
from harness.process import wait_until
from harness.sim import Simulator

CELL = "C0:BA:00:00:00:01"


@pytest.fixture(scope="module")
def collecting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with Simulator(folder, "--device", "interval=100") as sim:
        with Gateway(folder, sim.bus_address, "--web-listen", "0", cap=Cap(64, 30)) as gateway:
            wait_until(gateway.samples, "a sample")
            yield gateway
            uptimes = [sample["uptime_ms"] for sample in gateway.samples()]
            assert uptimes == sim.uptimes()[:len(uptimes)], "a sample was lost"
            assert gateway.stop() == 0


@pytest.fixture
def page(collecting):
    page = collecting.page()
    wait_until(lambda: all(page.ask("/healthz").status == 200 for _ in range(20)),
               "an earlier flood to be forgotten", interval=1)
    return page


def wait_for_more_samples(gateway):
    before = gateway.devices()[CELL]["committed"]
    wait_until(lambda: gateway.devices()[CELL]["committed"] > before, "more samples")


def exchange(page, data):
    """All that the server says before it closes."""
    answer = b""
    with socket.create_connection(page.address, timeout=60) as client:
        with suppress(ConnectionError):
            client.sendall(data)
        with suppress(ConnectionError):
            while part := client.recv(65536):
                answer += part
    return answer


def threads(gateway):
    """{name: its switches so far}, of the server's threads."""
    found = {}
    for file in Path(f"/proc/{gateway.process.child.pid}/task").glob("*/status"):
        status = dict(line.split(":", 1) for line in file.read_text().splitlines())
        if status["Name"].strip().startswith("web"):
            found[status["Name"].strip()] = int(status["voluntary_ctxt_switches"])
    return found


def test_threads_start_with_the_first_client_and_sleep_after_the_last(tmp_path, collecting):
    with Gateway(tmp_path, "unix:path=/nonexistent/bus", "--web-listen", "0") as gateway:
        assert threads(gateway) == {}
        assert gateway.page().api("fleet")["devices"] == []
        assert set(threads(gateway)) == {"web", "web-query"}

        def sleeps_through_two_commits():
            before = threads(gateway)
            for _ in range(2):
                wait_for_more_samples(collecting)
            return threads(gateway) == before
        wait_until(sleeps_through_two_commits, "the threads to sleep")


@pytest.mark.parametrize("request_text, statuses", [
    ("GET / HTTP/1.1\r\nHost: localhost\r\nX: " + "x" * 17_000 + "\r\n\r\n", ["431"]),
    ("GET / HTTP/1.1\r\nHost: localhost\r\nX: " + "x" * 1_000_000, ["431", "413"]),
    ("GET /" + "x" * 1_000_000, ["414"]),
    ("GET / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n", ["413"]),
    ("GET / HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n", ["413"]),
    ("GET / HTTP/1.0\r\n\r\n", ["403"]),
    ("GET / HTTP/1.1\r\nHost: localhost\r\nHost: other.example\r\n\r\n", ["403", "400"])],
    ids=["header", "endless header", "endless path", "body", "chunks", "no host", "two hosts"])
def test_a_request_beyond_the_limits_is_refused_before_it_ends(page, request_text, statuses):
    assert exchange(page, request_text.encode()).decode().split(" ")[1] in statuses
    assert page.ask("/healthz").status == 200


@pytest.mark.parametrize("size, answer", [(16_384, b" 200 "), (16_385, b"may have 16384 bytes")])
def test_a_request_may_fill_its_limit_to_the_byte(page, size, answer):
    head = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nX: "
    assert answer in exchange(page, head.ljust(size - 4, b"x") + b"\r\n\r\n")


def test_bytes_that_are_not_http_end_only_their_connection(page):
    assert b" 200 " not in exchange(page, bytes(range(256)) * 4 + b"\r\n\r\n")
    assert page.ask("/healthz").status == 200


def test_one_connection_serves_request_after_request(page):
    with closing(http.client.HTTPConnection(*page.address, timeout=60)) as connection:
        for path in "/api/v1/fleet", "/", "/healthz", "/metrics":
            connection.request("GET", path)
            reply = connection.getresponse()
            assert reply.status == 200 and reply.read() and not reply.will_close


def test_a_client_that_drips_its_request_is_cut_off(collecting, page):
    with socket.create_connection(page.address) as client:
        client.sendall(b"GET / HTTP/1.1\r\nX: ")
        wait_for_more_samples(collecting)

        def drip():
            with suppress(ConnectionError):
                client.send(b"x")
            return select.select([client], [], [], 0)[0]
        wait_until(drip, "the server to give up")
        answer = client.recv(65536)
    assert answer.startswith(b"HTTP/1.1 408") and b"too_slow" in answer


def test_idle_connections_beyond_the_limit_make_way_for_a_real_client(collecting, page):
    with ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(page.address, timeout=60))
                for _ in range(200)]
        assert page.api("fleet")["devices"][0]["address"] == CELL
        assert len(select.select(idle, [], [], 0)[0]) >= 200 - 64
        assert idle[0].recv(65536).startswith((b"HTTP/1.1 503", b"HTTP/1.1 408"))
        wait_for_more_samples(collecting)


def test_queries_leave_no_reader_to_keep_the_log_from_being_emptied(collecting, page):
    with closing(http.client.HTTPConnection(*page.address, timeout=60)) as connection:
        connection.request("GET", f"/api/v1/samples?device={CELL}")
        assert json.load(connection.getresponse())["count"]
        with closing(sqlite3.connect(collecting.data_dir / "gaugeway.db")) as store:
            wait_for_more_samples(collecting)

            def is_all_copied():
                busy, logged, copied = store.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
                return not busy and logged == copied
            wait_until(is_all_copied, "a whole checkpoint", timeout=10)


def test_a_flood_is_refused_while_samples_keep_arriving(collecting, page):
    statuses, going = set(), True
    burst = b"HEAD /assets/none HTTP/1.1\r\nHost: localhost\r\n\r\n" * 400

    def query():
        while going:
            reply = page.ask(f"/api/v1/samples?device={CELL}&points=2000")
            statuses.add((reply.status, reply.headers["Retry-After"]))

    with ThreadPoolExecutor(4) as pool:
        floods = [pool.submit(query) for _ in range(4)]
        try:
            wait_until(lambda: exchange(page, burst) and (429, "1") in statuses, "a refusal")
            wait_for_more_samples(collecting)
        finally:
            going = False
        for flood in floods:
            flood.result()
    assert {status for status, _ in statuses} <= {200, 429}
    wait_until(lambda: page.ask("/healthz").status == 200, "the flood to be forgotten")
