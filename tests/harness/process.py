"""Child processes that end with their test, and waiting without fixed sleeps."""

import os
import signal
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("GAUGEWAY_TEST_BIN", ROOT / "build/release/bin"))
DATA = Path(os.environ.get("GAUGEWAY_TEST_DATA", ROOT.parent / "shared/data"))


def clean_environment(**extra):
    """No setting of the user's, no proxy, no page, and no way to the machine's own system bus."""
    kept = {name: value for name, value in os.environ.items()
            if not name.startswith(("GAUGEWAY_", "INFLUX", "DBUS_", "XDG_", "NOTIFY_"))
            and not name.lower().endswith("_proxy")}
    return {**kept, "DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent/bus",
            "XDG_CONFIG_HOME": "/nonexistent", "GAUGEWAY_WEB_LISTEN": "off", **extra}


def wait_until(condition, what, timeout=60, interval=0.1):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(interval)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    """A child whose output is appended to a file, which pytest shows if the test fails."""

    def __init__(self, command, log_path, env=None, **popen):
        self.log_path = Path(log_path)
        with open(self.log_path, "ab") as log:
            self._log_start = log.tell()
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **popen}
            self.child = subprocess.Popen([str(word) for word in command],
                                          env=env or clean_environment(), **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        print(f"--- {self.log_path.name}\n{self.log()[-6000:]}")

    def log(self):
        return self.log_path.read_bytes()[self._log_start:].decode(errors="replace")

    def wait_for_log(self, text, timeout=60):
        wait_until(lambda: text in self.log(), f"{text!r} in {self.log_path.name}", timeout)

    def running(self):
        return self.child.poll() is None

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.child.send_signal(how)
        try:
            return self.child.wait(30)
        except subprocess.TimeoutExpired:
            self.child.kill()
            return self.child.wait()
