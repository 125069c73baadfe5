"""What the whole-process benchmarks share: the programs, and the kernel's accounts of them."""

import contextlib
import io
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness.gateway import Gateway
from harness.process import BIN, free_port, wait_until
from harness.sim import Simulator


class Accounts:
    """Of one process, with all of its threads."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.folder = Path(f"/proc/{pid}")

    def cpu_us(self) -> float:
        """User and system time, by the clock that clock_getcpuclockid(3) names."""
        return time.clock_gettime_ns(~self.pid << 3 | 2) / 1000

    def megabytes(self, key: str = "VmRSS") -> float:
        return _number(self.folder, key) * 1024 / 1e6

    def descriptors(self) -> int:
        return len(os.listdir(self.folder / "fd"))

    def wake_ups(self) -> int:
        return sum(_number(thread, "voluntary_ctxt_switches")
                   for thread in (self.folder / "task").iterdir())


def _number(folder: Path, key: str) -> int:
    match = re.search(rf"^{key}:\s+(\d+)", (folder / "status").read_text(), re.MULTILINE)
    assert match, f"the kernel gives no {key}"
    return int(match[1])


class Rig(contextlib.ExitStack):
    """Owns what it starts. `Any` stands for the classes of tests/harness."""

    def folder(self) -> Path:
        # Beside the build, because /tmp may be in memory, where a commit costs nothing.
        return Path(self.enter_context(tempfile.TemporaryDirectory(dir=BIN.parent)))

    def simulator(self, *arguments: str) -> Any:
        # A socket's path must be short.
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        return self.enter_context(Simulator(folder, *arguments))

    def daemon(self, simulator: Any, *flags: str) -> Any:
        """With the default settings, but for the page's port and the wait for a time service."""
        gateway = Gateway(self.folder(), simulator.bus_address)
        gateway.flags = ["--web-listen", f"127.0.0.1:{free_port()}", "--clock-sync-wait", "0",
                         *flags]
        return self.enter_context(gateway)


@contextlib.contextmanager
def rig() -> Iterator[Rig]:
    """The programs' logs appear only if something fails."""
    logs = io.StringIO()
    try:
        with contextlib.redirect_stdout(logs), Rig() as running:
            yield running
    except Exception:
        print(logs.getvalue(), file=sys.stderr)
        raise


def total(simulator: Any, key: str) -> int:
    return sum(device[key] for device in simulator.stats()["devices"])


def await_subscriptions(simulator: Any, devices: int, client: Any) -> None:
    def subscribed() -> bool:
        assert client.running(), client.log()
        return total(simulator, "subscribed") == devices
    wait_until(subscribed, f"every subscription of {client.log_path.stem}", 90, 0.5)


def points(influxd: Any, database: str) -> int:
    rows = influxd.query("SELECT count(voltage_mv) FROM battery_telemetry", db=database)
    return int(rows[0]["count"]) if rows else 0
