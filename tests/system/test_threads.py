"""Every thread of the daemon at work at once. scripts/check-threads.sh watches this for races."""

import http.client
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from harness.broker import Broker
from harness.gateway import Gateway, Page
from harness.process import free_port, wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

FIRST = "C0:BA:00:00:00:01"
PATHS = ["/", "/healthz", "/metrics", *(f"/api/v1/{route}" for route in [
    "fleet", "status", "health", "rul", "cycles", "anomalies", f"samples?device={FIRST}",
    f"fade?device={FIRST}"])]


def loopback_name():
    """(address, name) from /etc/hosts. For "localhost" libcurl starts no resolver's thread."""
    for line in Path("/etc/hosts").read_text().splitlines():
        address, *names = line.partition("#")[0].split() or [""]
        for name in names:
            if address.startswith("127.") and not name.endswith("localhost"):
                return address, name
    pytest.skip("/etc/hosts has no name for a loopback address but localhost")


@contextmanager
def browsing(page):
    """Asks for every path in turn until the block ends. It gives the set of those answered."""
    answered, going = set(), True

    def browse():
        while going:
            for path in PATHS:
                with suppress(OSError, http.client.HTTPException):
                    if page.ask(path).status == 200:
                        answered.add(path)

    with ThreadPoolExecutor(2) as pool:
        browsers = [pool.submit(browse) for _ in range(2)]
        try:
            yield answered
        finally:
            going = False
        for browser in browsers:
            browser.result()


def test_reloads_imports_and_a_stop_under_queries_and_three_sinks_lose_nothing(tmp_path):
    settings, table, port = tmp_path / "gaugeway.toml", tmp_path / "table.csv", free_port()
    table.write_text("cycle,capacity_mah\n" + "".join(f"{n},{2000 - n}\n" for n in range(1, 50)))
    settings.write_text('gateway_name = "name-0"')
    with (Broker(tmp_path) as broker, ScriptedInflux("2") as database,
          ScriptedInflux("2", lambda _: (204, "")) as hook,
          Simulator(tmp_path, "--device", "count=2,interval=50,ambient=55,lossless") as sim,
          Gateway(tmp_path, sim.bus_address, "--config", settings, "--debug", "--web-listen", port,
                  "--influxdb-url", database.url, "--mqtt-url", broker.url, "--webhook-url",
                  hook.url, "--commit-interval", "100ms") as gateway):
        # Without a terminal, SIGHUP is a reload.
        assert gateway.stop() == 0
        inherited = signal.signal(signal.SIGHUP, signal.SIG_IGN)
        try:
            gateway.start()
        finally:
            signal.signal(signal.SIGHUP, inherited)

        with browsing(Page(f"http://127.0.0.1:{port}")) as answered:
            for turn in range(1, 4):
                answered.clear()
                done = gateway.cli("import", table, "--device", f"table-{turn}")
                assert done.returncode == 0, done.stderr
                wait_until(lambda: len(answered) == len(PATHS), "every path to be answered")
                # A new name starts the page and every sink afresh.
                settings.write_text(f'gateway_name = "name-{turn}"')
                gateway.process.child.send_signal(signal.SIGHUP)
                wait_until(lambda: gateway.status()["daemon"]["name"] == f"name-{turn}", "a reload")
            wait_until(lambda: hook.requests, "an alert")
            wait_until(lambda: all(sink["last_success"] for sink in gateway.status()["sinks"]
                                   if sink["name"] != "webhook"), "each sink's write")
            assert gateway.stop() == 0
        assert [each["uptime_ms"] for each in gateway.samples("--device", FIRST)] == sim.uptimes()
        assert [sink["backlog"] for sink in gateway.status()["sinks"]] == [0, 0, 0]


def test_a_database_is_found_by_name_and_a_stop_may_come_during_the_search(tmp_path):
    address, name = loopback_name()
    with (ScriptedInflux("2", host=address) as database,
          Simulator(tmp_path, "--device", "interval=50") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", database.url.replace(address, name))
          as gateway):
        assert gateway.stop() == 0
        gateway.start()
        wait_until(lambda: any("battery_telemetry" in line for line in database.stored), "a sample")
        assert gateway.stop() == 0
