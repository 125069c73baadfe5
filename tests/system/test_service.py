"""What the daemon tells a service manager, and what it does when asked to reload."""

import fcntl
import json
import os
import re
import resource
import signal
import socket
import subprocess
import termios
import threading
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from harness.gateway import Gateway, cli
from harness.process import BIN, ROOT, Process, clean_environment, free_port, wait_until
from harness.scripted_influx import ScriptedInflux
from harness.sim import Simulator

FIRST, SECOND = "C0:BA:00:00:00:01", "C0:BA:00:00:00:02"
NO_BUS = "unix:path=/nonexistent/bus"
UNIT = ROOT / "systemd/gaugeway.service"


class Manager:
    """Listens as systemd does. `fields` has each "NAME=value" in the order in which it came."""

    def __init__(self, folder):
        self.fields = []
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind("")
        self.environment = {"NOTIFY_SOCKET": "@" + self.socket.getsockname()[1:].decode(),
                            "RUNTIME_DIRECTORY": str(folder)}
        self.reader = threading.Thread(target=self.read)

    def __enter__(self):
        self.reader.start()
        return self

    def __exit__(self, *_):
        self.socket.shutdown(socket.SHUT_RD)
        self.reader.join()
        self.socket.close()

    def read(self):
        while message := self.socket.recv(65536):
            self.fields += message.decode().splitlines()

    def line(self):
        return next((f[7:] for f in reversed(self.fields) if f.startswith("STATUS=")), "")

    def wait_for_line(self, pattern):
        wait_until(lambda: re.search(pattern, self.line()), f"the status {pattern!r}")

    def wait_for_pings(self, more=3):
        target = self.fields.count("WATCHDOG=1") + more
        wait_until(lambda: self.fields.count("WATCHDOG=1") >= target, "the watchdog's pings")

    def states(self):
        return [f[:-2] for f in self.fields if f in ("READY=1", "RELOADING=1", "STOPPING=1")]


class Service(Gateway):
    """With no terminal, a manager, and every setting but the store's folder in one file."""

    def __init__(self, folder, manager, bus_address, settings, **env):
        super().__init__(folder, bus_address, env=env)
        self.manager = manager
        self.file = folder / "gaugeway.toml"
        self.configure(settings)

    def configure(self, settings):
        usual = {"commit_interval": '"100ms"', "clock_sync_wait": '"0s"', "web.listen": '"off"'}
        self.file.write_text("".join(f"{key} = {value}\n" for key, value in usual.items()
                                     if key not in settings) + settings)

    def start(self, *launcher, **popen):
        env = clean_environment(**{"WATCHDOG_USEC": "400000", **self.manager.environment,
                                   **self.env})
        env = {name: value for name, value in env.items() if not name.startswith("GAUGEWAY_")}
        self.process = Process(
            [*launcher, BIN / "gaugeway", "run", "--data-dir", self.data_dir, "--config",
             self.file], self.folder / "gaugeway.log", env,
            start_new_session=True, **popen)
        wait_until(lambda: self.manager.states() or not self.process.running(), "READY=1")

    def reload(self, settings):
        self.configure(settings)
        return cli("reload", env=self.manager.environment)

    def wait_for_samples(self, address=FIRST, more=5):
        def count():
            return self.devices().get(address, {}).get("committed", 0)
        target = count() + more
        wait_until(lambda: count() >= target, f"{target} samples of {address}")


@pytest.fixture
def keep():
    """Enters a context for as long as the test lasts."""
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def manager(tmp_path, keep):
    return keep(Manager(tmp_path))


@pytest.fixture
def sim(tmp_path, keep):
    return keep(Simulator(tmp_path, "--device", "count=2,interval=20,lossless"))


@pytest.fixture
def start(tmp_path, manager, keep):
    return lambda bus=NO_BUS, settings="", **env: keep(
        Service(tmp_path, manager, bus, settings, **env))


def connections(sim):
    return [device["connections"] for device in sim.stats()["devices"]]


def test_the_units_exposure_is_at_most_two():
    done = subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=20", UNIT],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", done.stdout)[1]) <= 2.0


def test_the_unit_passes_on_each_secret_that_has_a_file():
    flags = set(re.findall(r"--([a-z-]+)-file\b", cli("run", "--help").stdout))
    secrets = {name for name in flags if not name.endswith(("-ca", "-cert", "-key"))}
    assert "influxdb-token" in secrets
    for directive in ["LoadCredential", "SetCredential"]:
        assert set(re.findall(f"^{directive}=([^:]+):", UNIT.read_text(), re.M)) == secrets


def test_without_bluetooth_it_is_ready_and_alive_and_names_the_problem(start, manager):
    service = start()
    manager.wait_for_line(r"^0 devices, 0 links\. Bluetooth: .*bus")
    manager.wait_for_pings()
    assert service.stop() == 0
    manager.wait_for_line("^Stopped$")
    assert manager.states() == ["READY", "STOPPING"]


def test_the_status_line_counts_devices_links_and_backlog(sim, start, manager):
    start(sim.bus_address, f'influxdb.url = "http://127.0.0.1:{free_port()}"')
    manager.wait_for_line(r"^2 devices, 2 links, [1-9]\d+ samples to deliver\. influxdb: ")


def test_a_full_disk_is_shown_and_does_not_provoke_the_watchdog(sim, start, manager):
    service = start(sim.bus_address)
    service.wait_for_samples()
    pid = service.process.child.pid
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    manager.wait_for_line("Store: the disk is full")
    manager.wait_for_pings()
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    manager.wait_for_line("^2 devices, 2 links$")
    assert service.stop() == 0
    stored = [sample["uptime_ms"] for sample in service.samples("--device", FIRST)]
    assert stored == sim.uptimes(1)


def test_an_import_that_outlasts_the_watchdogs_period_extends_it(start, manager, tmp_path):
    service = start(WATCHDOG_USEC="4000")
    log = tmp_path / "log.csv"
    log.write_text("time_s,voltage_v\n" + "".join(f"{60 * i},3.{i % 97}\n" for i in range(100_000)))
    before = len(manager.fields)
    assert service.json("import", log, "--device", "bench")["added"] == 100_000
    manager.wait_for_pings()
    assert "EXTEND_TIMEOUT_USEC=120000000" in manager.fields[before:]


def test_wrong_settings_end_a_start_with_the_status_that_is_not_retried(start, manager):
    service = start(settings="colour = 1")
    assert service.process.child.wait(60) == 78
    assert "78" in re.search("^RestartPreventExitStatus=(.*)", UNIT.read_text(), re.M)[1].split()
    manager.wait_for_line(r'gaugeway\.toml:4: unknown key "colour"')


@pytest.mark.parametrize("own_stream", [True, False])
def test_the_journal_gets_priorities_and_any_other_stream_times(start, tmp_path, own_stream):
    (tmp_path / "gaugeway.log").touch()
    stream = (tmp_path / "gaugeway.log").stat()
    service = start(JOURNAL_STREAM=f"{stream.st_dev}:{stream.st_ino + (not own_stream)}")
    service.process.wait_for_log("Still trying")
    service.reload("colour = 1")
    marks = ["<6>", "<4>", "<3>"] if own_stream else [
        rf"\S+Z {level}: " for level in ["info", "warning", "error"]]
    for mark, text in zip(marks, ["gaugeway .* stores in", ".*Still trying", "the reload failed"]):
        assert re.search(f"^{mark}{text}", service.log(), re.M)


def test_a_reload_applies_names_limits_and_level_and_keeps_links_and_samples(sim, start, manager):
    service = start(sim.bus_address)
    service.wait_for_samples(FIRST)
    service.wait_for_samples(SECOND)
    usual_name = service.devices()[FIRST]["name"]
    done = service.reload(f'[devices."{FIRST}"]\nalias = "shed"\ntemp_high_c = 5\n')
    assert (done.returncode, done.stderr) == (0, "")
    assert service.devices()[FIRST]["name"] == "shed"
    wait_until(lambda: re.search("warning: shed: .*temp", service.log()), "the new limit's alarm")

    service.configure('log_level = "error"\n')
    service.process.child.send_signal(signal.SIGHUP)
    wait_until(lambda: service.devices()[FIRST]["name"] == usual_name, "the alias to go")
    service.wait_for_samples()
    assert connections(sim) == [1, 1]
    assert service.stop() == 0
    assert "stopping" not in service.log()
    for number, address in enumerate([FIRST, SECOND], 1):
        stored = [sample["uptime_ms"] for sample in service.samples("--device", address)]
        assert stored == sim.uptimes(number)
    manager.wait_for_line("^Stopped$")
    assert manager.states() == ["READY", *["RELOADING", "READY"] * 2, "STOPPING"]


def test_a_wrong_file_is_refused_whole_and_said_so_until_it_is_mended(sim, start, manager):
    service = start(sim.bus_address)
    service.wait_for_samples()
    done = service.reload(f'[devices."{FIRST}"]\nalias = "shed"\nseries = 0\n')
    assert done.returncode == 1
    assert re.search(r"the old settings stay, because \S+gaugeway\.toml:6: .*series", done.stderr)
    manager.wait_for_line("The reload failed: .*series")
    service.wait_for_samples()
    assert service.devices()[FIRST]["name"] != "shed"
    assert service.reload("").returncode == 0
    manager.wait_for_line("^2 devices, 2 links$")


def test_a_setting_that_needs_a_restart_is_named_and_the_rest_applied(sim, start, manager):
    service = start(sim.bus_address)
    service.wait_for_samples()
    done = service.reload(f'adapter = "hci7"\nbond = true\n[devices."{FIRST}"]\nalias = "shed"\n')
    assert done.returncode == 0
    assert "a restart is needed to change adapter, bond" in done.stderr
    manager.wait_for_line("a restart is needed to change adapter, bond$")
    service.wait_for_samples()
    assert service.devices()[FIRST]["name"] == "shed"


def test_a_new_allow_list_ends_only_the_links_that_it_leaves_out(sim, start, manager):
    service = start(sim.bus_address)
    manager.wait_for_line("^2 devices, 2 links$")
    assert service.reload(f'allow = ["{FIRST}"]').returncode == 0
    manager.wait_for_line("^1 device, 1 link$")
    assert not sim.device(2)["connected"]
    assert service.reload("").returncode == 0
    manager.wait_for_line("^2 devices, 2 links$")
    service.wait_for_samples(SECOND)
    assert connections(sim) == [1, 2]


def test_a_shorter_commit_interval_holds_at_once(sim, start):
    service = start(sim.bus_address, 'commit_interval = "1h"')
    service.wait_for_samples(more=1)
    assert service.reload("").returncode == 0
    for _ in range(3):
        service.wait_for_samples()


def test_a_sink_is_started_kept_moved_and_stopped_and_no_sample_falls_between(sim, start, keep):
    old, new = keep(ScriptedInflux("2")), keep(ScriptedInflux("2"))
    service = start(sim.bus_address, f'allow = ["{FIRST}"]')

    def reload(rest):
        assert service.reload(f'allow = ["{FIRST}"]\n{rest}').returncode == 0

    def samples(server):
        return [line for line in server.stored if line.startswith("battery_telemetry")]

    reload(f'influxdb.url = "{old.url}"')
    wait_until(lambda: samples(old), "the first server to be written")
    reload(f'eol_threshold = 70\ninfluxdb.url = "{old.url}"')
    service.wait_for_samples()
    assert [request.path for request in old.requests].count("/ping") == 1
    reload(f'influxdb.url = "{new.url}"')
    wait_until(lambda: samples(new), "the second server to be written")
    reload("")
    delivered = samples(old) + samples(new)
    service.wait_for_samples()
    assert samples(old) + samples(new) == delivered
    sink, = service.status()["sinks"]
    assert (sink["active"], sink["backlog"], sink["backlog_findings"]) == (False, 0, 0)
    stored = service.cli("export", "--format", "line-protocol").stdout.splitlines()
    assert [line.split()[-1] for line in delivered] == [
        line.split()[-1] for line in stored[:len(delivered)]]
    assert connections(sim) == [1, 0]


def test_the_page_moves_with_its_settings_and_is_otherwise_left_alone(start, keep):
    first, second = free_port(), free_port()
    service = start(settings=f'web.listen = "127.0.0.1:{first}"')

    def answer(connection):
        connection.request("GET", "/metrics")
        with connection.getresponse() as response:
            response.read()
            return response.status

    kept = keep(closing(HTTPConnection("127.0.0.1", first, timeout=60)))
    assert answer(kept) == 200
    assert service.reload(f'web.listen = "127.0.0.1:{first}"\nbattery.series = 2').returncode == 0
    assert answer(kept) == 200
    assert service.reload(f'web.listen = "127.0.0.1:{second}"').returncode == 0
    assert answer(keep(closing(HTTPConnection("127.0.0.1", second, timeout=60)))) == 200
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", first))


def test_reloads_and_a_stop_wait_for_a_sink_that_is_being_replaced(start, manager, keep):
    asked, release = threading.Event(), threading.Event()
    slow = keep(ScriptedInflux("2", lambda request: asked.set() or release.wait(60) and None))
    service = start(settings=f'influxdb.url = "{slow.url}"')
    assert asked.wait(60)
    service.configure("")
    service.process.child.send_signal(signal.SIGHUP)
    service.process.wait_for_log("the settings for InfluxDB have changed")
    service.process.child.send_signal(signal.SIGHUP)
    assert service.stop() == 0
    release.set()
    manager.wait_for_line("^Stopped$")
    assert manager.states()[-1] == "STOPPING"


def test_a_credential_reaches_its_server_and_no_output(sim, start, keep, tmp_path):
    server = keep(ScriptedInflux("2"))
    server.authorization = "Token s3cr3t"
    (tmp_path / "influxdb-token").write_text("s3cr3t\n")
    (tmp_path / "webhook-url").write_text("\n")
    service = start(sim.bus_address, f'log_level = "debug"\ninfluxdb.url = "{server.url}"',
                    CREDENTIALS_DIRECTORY=str(tmp_path))
    wait_until(lambda: server.stored, "a write with the token")
    status = json.dumps(service.status())
    assert "webhook" not in status
    assert "s3cr3t" not in service.log() + status + "".join(service.manager.fields)


@pytest.mark.parametrize("launcher", [[], ["nohup"]])
def test_a_terminal_that_hangs_up_ends_it_cleanly_but_not_under_nohup(tmp_path, manager, launcher):
    master, terminal = os.openpty()
    service = Service(tmp_path, manager, NO_BUS, "")

    def take_terminal():
        # The tests themselves may run under nohup.
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)
    service.start(*launcher, preexec_fn=take_terminal, pass_fds=[terminal])
    with service.process:
        os.close(terminal)
        os.close(master)
        wait_until(lambda: len(manager.states()) > 1, "the hang-up to be noticed")
        assert manager.states()[1] == ("RELOADING" if launcher else "STOPPING")
        assert launcher or service.process.child.wait(60) == 0


def test_a_reload_with_no_service_says_so(tmp_path):
    done = cli("reload", env={"RUNTIME_DIRECTORY": str(tmp_path)})
    assert done.returncode == 1 and "the service is not running" in done.stderr
