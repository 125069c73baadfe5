"""The daemon and the command line, on a store in the test's own folder."""

import http.client
import json
import signal
import subprocess
from collections import namedtuple
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from harness.process import BIN, Process, clean_environment, wait_until


def _invocation(program, words, env, cap):
    """The command and its environment."""
    command = [BIN / program, *map(str, words)]
    if cap is None:
        return command, clean_environment(**env)
    return cap.prefix() + command, clean_environment(**{**cap.environment(), **env})


def cli(*words, env=None, stdin="", timeout=120, cap=None, program="gaugeway"):
    """Runs `gaugeway` to its end, and returns the CompletedProcess with text output."""
    command, environment = _invocation(program, words, env or {}, cap)
    return subprocess.run(command, env=environment, input=stdin, capture_output=True, text=True,
                          timeout=timeout)


Reply = namedtuple("Reply", "status headers text")


class Page:
    """A client of the daemon's server at `url`, with a new connection for each request."""

    def __init__(self, url):
        self.url = url
        self.address = (urlsplit(url).hostname, urlsplit(url).port)

    def ask(self, path, method="GET", headers=None, body=None):
        connection = http.client.HTTPConnection(*self.address, timeout=60)
        try:
            connection.request(method, path, body, headers or {})
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read().decode())
        finally:
            connection.close()

    def api(self, route, **parameters):
        reply = self.ask(f"/api/v1/{route}?{urlencode(parameters)}")
        assert reply.status == 200, reply.text
        return json.loads(reply.text)


class Gateway:
    """`gaugeway run` on the bus at `bus_address`. It can be stopped and started again."""

    def __init__(self, tmp_path, bus_address, *flags, env=None, cap=None):
        self.folder = Path(tmp_path)
        self.data_dir = self.folder / "store"
        self.env = {"DBUS_SYSTEM_BUS_ADDRESS": bus_address, **(env or {})}
        self.flags = ["--commit-interval", "1s", "--clock-sync-wait", "0", *flags]
        self.cap = cap
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.__exit__()

    def start(self):
        words = ["run", "--data-dir", self.data_dir, *self.flags]
        command, environment = _invocation("gaugeway", words, self.env, self.cap)
        self.process = Process(command, self.folder / "gaugeway.log", environment)

        def answers():
            assert self.process.running(), self.log()
            return " stores in " in self.process.log() and self.status()["daemon"]["running"]
        wait_until(answers, "the daemon to start")

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        return self.process.stop(how)

    def log(self):
        """Of every run so far."""
        return (self.folder / "gaugeway.log").read_text(errors="replace")

    def cli(self, *words):
        return cli(*words, "--data-dir", self.data_dir, env=self.env)

    def json(self, *words):
        done = self.cli(*words, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def status(self):
        """Under an emulator or a sanitizer, the daemon can be too busy to answer at once."""
        def answer():
            done = self.cli("status", "--json")
            assert done.returncode == 0 or "does not answer" in done.stderr, done.stderr
            return done.returncode == 0 and json.loads(done.stdout)
        return wait_until(answer, "the daemon to answer", 120)

    def page(self):
        """It must have been started with `--web-listen`."""
        return Page(self.status()["page"]["url"])

    def devices(self):
        """The devices of `status`, by address."""
        return {device["address"]: device for device in self.status()["devices"]}

    def samples(self, *flags):
        """The committed samples, each device's in order."""
        done = self.cli("export", "--format", "jsonl", *flags)
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]
