#!/usr/bin/python3
"""Drains a week's backlog into influxd while the devices go on, and shows what sets the pace."""

import argparse
import shutil
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from rig import Accounts, Rig, points, rig
from harness.gateway import Gateway
from harness.influx import Influxd
from harness.process import BIN, wait_until

WEEK_SAMPLES = 7 * 86_400 // 2
POLL_S = 0.5
PATIENCE_S = 3600
# A later sample may find the backlog gone, and wait for an ordinary commit.
LAST_LIVE_S = 2

Request = tuple[str, dict[str, str], bytes]


@dataclass
class Run:
    started: float
    seconds: float
    daemon_cpu_s: float | None = None
    influxd_cpu_s: float | None = None


class Recorder(ThreadingHTTPServer):
    """Accepts every write at once, and keeps it."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        server: "Recorder"

        def do_GET(self) -> None:
            self.send_response(204)
            self.send_header("X-Influxdb-Version", "1.6")
            self.end_headers()

        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["Content-Length"]))
            kept = {key: value for key, value in self.headers.items() if key.startswith("Content-")}
            self.server.requests.append((self.path, kept, body))
            self.do_GET()

        def log_message(self, *_: Any) -> None:
            pass

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), self.Handler)
        self.requests: list[Request] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Dashboard(threading.Thread):
    """Asks influxd again and again for the samples since it began, and notes when each appears."""

    def __init__(self, influxd: Any) -> None:
        super().__init__(daemon=True)
        self.influxd = influxd
        self.since_ms = round(1000 * time.time())
        self.seen: dict[tuple[str, int], float] = {}
        self.closed = threading.Event()
        self.start()

    def run(self) -> None:
        while not self.closed.wait(POLL_S):
            rows = self.influxd.query("SELECT voltage_mv FROM battery_telemetry "
                                      f"WHERE time > {self.since_ms}ms GROUP BY device")
            for row in rows:
                self.seen.setdefault((row["device"], row["time"]), time.time())

    def close(self) -> None:
        self.closed.set()
        self.join()

    def delays_s(self, until: float, devices: int) -> list[float]:
        """Of every sample that was taken by then."""
        def passed() -> bool:
            return len({name for name, ms in list(self.seen) if ms / 1000 > until}) == devices
        wait_until(passed, "a later sample of each device")
        self.close()
        return sorted(at - ms / 1000 for (_, ms), at in self.seen.items() if ms / 1000 <= until)


def start_influxd(running: Rig) -> tuple[Any, Callable[[], float]]:
    """An empty server, and a function that gives its seconds of processor time from now."""
    influxd = running.enter_context(Influxd(running.folder()))
    influxd.query("CREATE DATABASE telemetry")
    accounts = Accounts(influxd.process.child.pid)
    before = accounts.cpu_us()
    return influxd, lambda: (accounts.cpu_us() - before) / 1e6


def drain(running: Rig, backlog: Path, url: str, bus: str, devices: int) -> Run:
    """With the default settings, but for the wait for a time service."""
    gateway = Gateway(running.folder(), bus)
    gateway.flags = ["--clock-sync-wait", "0", "--influxdb-url", url]
    shutil.copytree(backlog, gateway.data_dir)
    started = time.time()
    running.enter_context(gateway)

    def drained() -> bool:
        sink = gateway.status()["sinks"][0]
        assert not sink["lost"] and not sink["set_aside"], sink
        return bool(sink["backlog"] <= devices and sink["backlog_findings"] <= devices)
    wait_until(drained, "the backlog to drain", PATIENCE_S, POLL_S)
    return Run(started, time.time() - started, Accounts(gateway.process.child.pid).cpu_us() / 1e6)


def check_arrived(influxd: Any, devices: int) -> None:
    if (count := points(influxd, "telemetry")) < devices * WEEK_SAMPLES:
        raise SystemExit(f"influxd has only {count} samples")


def daemon_alone(backlog: Path, devices: int) -> tuple[Run, list[Request]]:
    with rig() as running:
        recorder = running.enter_context(Recorder())
        running.callback(recorder.shutdown)
        run = drain(running, backlog, f"http://127.0.0.1:{recorder.server_port}",
                    "unix:path=/nonexistent/bus", devices)
        return run, recorder.requests


def influxd_alone(requests: list[Request], devices: int) -> Run:
    with rig() as running:
        influxd, cpu_s = start_influxd(running)
        dashboard = Dashboard(influxd)
        connection = HTTPConnection("127.0.0.1", influxd.port)
        started = time.time()
        for path, headers, body in requests:
            connection.request("POST", path, body, headers)
            with connection.getresponse() as reply:
                if reply.status != 204:
                    raise SystemExit(f"influxd answered {reply.status}: {reply.read()!r}")
        run = Run(started, time.time() - started, influxd_cpu_s=cpu_s())
        dashboard.close()
        check_arrived(influxd, devices)
        return run


def together(backlog: Path, devices: int) -> tuple[Run, list[float]]:
    with rig() as running:
        simulator = running.simulator("--device", f"count={devices},version=4")
        influxd, cpu_s = start_influxd(running)
        dashboard = Dashboard(influxd)
        run = drain(running, backlog, influxd.url, simulator.bus_address, devices)
        run.influxd_cpu_s = cpu_s()
        delays = dashboard.delays_s(run.started + run.seconds - LAST_LIVE_S, devices)
        check_arrived(influxd, devices)
        return run, delays


def show(title: str, run: Run, samples: int) -> None:
    processor = ["-" if cpu_s is None else f"{cpu_s:.1f} s"
                 for cpu_s in (run.daemon_cpu_s, run.influxd_cpu_s)]
    print(f"| {title} | {run.seconds:.1f} s | {samples / run.seconds:,.0f} "
          f"| {' | '.join(processor)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=10)
    devices = parser.parse_args().devices
    samples = devices * WEEK_SAMPLES
    print(f"| {samples:,} samples | Time | Samples a second | The daemon's processor time "
          "| `influxd`'s |\n|---|---|---|---|---|")
    with Rig() as files:
        backlog = files.folder()
        subprocess.run([BIN.parent / "bench/bin/bench_drain", backlog, str(devices)], check=True)
        alone, requests = daemon_alone(backlog, devices)
        show("The daemon, to a server that only records", alone, samples)
        direct = influxd_alone(requests, devices)
        show("Those requests, posted straight to `influxd`", direct, samples)
        both, delays = together(backlog, devices)
        show("The daemon to `influxd`, with the devices live", both, samples)
    print(f"\nThe drain takes {both.seconds / direct.seconds:.2f} times `influxd`'s own time.")
    print(f"{len(delays)} live samples could be read {delays[len(delays) // 2]:.1f} s after they "
          f"were taken at the median, and {delays[-1]:.1f} s at worst.")


if __name__ == "__main__":
    main()
