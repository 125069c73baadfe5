"""Real database servers on free loopback ports, each with its data under the test's folder.

A `with` block starts one. It can be stopped and started again on the same port and data.
"""

import base64
import json
import signal
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

from harness.process import Process, free_port, wait_until

_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class _Server:
    def __init__(self, folder, user):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.user = user
        self.process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        if self.process:
            print(f"--- {self.folder.name}\n{self.process.log()[-2000:]}")

    def stop(self, how=signal.SIGTERM):
        if self.process:
            self.process.stop(how)

    def request(self, path, body=None, **parameters):
        """Returns the text of the answer. A body makes it a POST."""
        request = urllib.request.Request(f"{self.url}{path}?{urllib.parse.urlencode(parameters)}",
                                         None if body is None else body.encode())
        if self.user:
            credentials = base64.b64encode(":".join(self.user).encode()).decode()
            request.add_header("Authorization", f"Basic {credentials}")
        with _OPENER.open(request, timeout=60) as response:
            return response.read().decode()

    def _launch(self, command):
        self.process = Process(command, self.folder / "server.log")
        wait_until(self._answers, f"{command[0]} to answer")

    def _answers(self):
        assert self.process.running(), self.process.log()
        try:
            self.request("/ping")
        except (urllib.error.URLError, ConnectionError):
            return False
        return True


class Influxd(_Server):
    """InfluxDB 1.x, with no database. `admin`, as (name, password), turns authentication on."""

    def __init__(self, tmp_path, admin=None, max_body_size=25_000_000):
        super().__init__(Path(tmp_path) / "influxd", admin)
        self._max_body_size = max_body_size

    def start(self):
        config = self.folder / "influxdb.conf"
        config.write_text(f"""
            reporting-disabled = true
            reporting-enabled = false
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            auth-enabled = {str(bool(self.user)).lower()}
            max-body-size = {self._max_body_size}
            log-enabled = false
            """)
        first_start = self.process is None
        self._launch(["influxd", "-config", config])
        if self.user and first_start:
            name, password = self.user
            self.query(f"CREATE USER \"{name}\" WITH PASSWORD '{password}' WITH ALL PRIVILEGES")

    def query(self, influxql, db="telemetry"):
        """Returns the rows as dictionaries, with their tags and with `time` in milliseconds.

        A database that does not exist yet has no rows; any other error fails the test.
        """
        answer = json.loads(self.request("/query", "", q=influxql, db=db, epoch="ms"))
        rows = []
        for result in answer["results"]:
            error = result.get("error")
            assert not error or error.startswith("database not found"), error
            for series in result.get("series", []):
                rows += [{**series.get("tags", {}), **dict(zip(series["columns"], values))}
                         for values in series.get("values", [])]
        return rows


class VictoriaMetrics(_Server):
    """It keeps both copies of a point sent twice. `user`, as (name, password), is then required."""

    def __init__(self, tmp_path, user=None):
        super().__init__(Path(tmp_path) / "victoria-metrics", user)

    def start(self):
        command = ["victoria-metrics", f"-httpListenAddr=127.0.0.1:{self.port}",
                   f"-storageDataPath={self.folder}/data", "-retentionPeriod=100y",
                   "-memory.allowedBytes=200MB", "-loggerLevel=WARN"]
        if self.user:
            command += [f"-httpAuth.username={self.user[0]}", f"-httpAuth.password={self.user[1]}"]
        self._launch(command)

    def export(self, metric):
        """Returns {device: [(time in ms, value), ...]} for a metric named measurement_field."""
        self.request("/internal/force_flush")
        points = {}
        for line in self.request("/api/v1/export", **{"match[]": metric}).splitlines():
            series = json.loads(line)
            device = points.setdefault(series["metric"].get("device"), [])
            device += zip(series["timestamps"], series["values"])
        return {device: sorted(values) for device, values in points.items()}

    def export_when(self, metric, count):
        """Waits for `count` points, because a write is acknowledged before it can be read."""
        wait_until(lambda: sum(map(len, self.export(metric).values())) >= count,
                   f"{count} points of {metric}")
        return self.export(metric)
