"""The package's whole life under a real systemd, in a fresh root. The tests run in order.

GAUGEWAY_TEST_SUITE and GAUGEWAY_TEST_DEB choose another Debian and a package built for it.
"""

import ctypes
import json
import os
import platform
import re
import shutil
import subprocess
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from fresh_root import FreshRoot, obstacle

from harness.process import BIN, Process, wait_until
from harness.scripted_influx import ScriptedInflux

pytestmark = pytest.mark.skipif(obstacle() is not None, reason=f"no fresh root: {obstacle()}")

DEVICE = "C0:BA:00:00:00:01"
TOKEN = "a-token-that-no-log-may-hold"
CONFIG = "/etc/gaugeway/gaugeway.toml"
STORE = "/var/lib/gaugeway"
QUERIES = [["status"], ["health"], ["rul"], ["cycles"], ["anomalies"], ["export"],
           ["export", "--summaries"], ["analytics", "health"]]

# The stand-in joins no system bus. It gets a bus of its own, with the system bus's policy.
BUS = "unix:path=/run/stand-in-bus"
STAND_IN = {
    "stand-in-bus.service": f"""[Service]
Type=notify
NotifyAccess=all
ExecStart=dbus-daemon --config-file=/usr/share/dbus-1/system.conf --address={BUS} --nofork \
--nopidfile
""",
    "stand-in.service": f"""[Unit]
Requires=stand-in-bus.service
After=stand-in-bus.service
Before=gaugeway.service
[Service]
ExecStart=/opt/gaugeway-sim bluez --bus {BUS} --device interval=100
[Install]
WantedBy=multi-user.target
""",
    "gaugeway.service.d/test.conf": f"""[Service]
Environment=DBUS_SYSTEM_BUS_ADDRESS={BUS}
RestartSec=1
""",
}


class Machine(FreshRoot):
    """Its network, a loopback, outlasts reboots, so that the test's server can stay on it."""

    def __init__(self, folder, network_pid):
        super().__init__(folder)
        self.network = f"/proc/{network_pid}/ns/net"

    def start(self):
        self.boot([f"--network-namespace-path={self.network}"])

    def on_its_network(self, function):
        def call():
            with open(self.network) as space:
                assert ctypes.CDLL(None).setns(space.fileno(), 0) == 0
            return function()
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(call).result()

    def show(self, name):
        return self.run("systemctl", "show", "--value", "-p", name, "gaugeway").stdout.strip()

    def wait_for_line(self, pattern):
        wait_until(lambda: re.search(pattern, self.show("StatusText")), f"the status {pattern!r}")

    def journal(self, *flags):
        self.run("journalctl", "--sync")
        return self.run("journalctl", "-u", "gaugeway", "-o", "cat", *flags).stdout

    def status(self):
        return json.loads(self.run("gaugeway", "status", "--json", user="member").stdout)

    def device(self):
        return next((d for d in self.status()["devices"] if d["address"] == DEVICE), {})

    def wait_for_samples(self):
        target = self.device().get("committed", 0) + 5
        wait_until(lambda: self.device().get("committed", 0) >= target, "more samples")

    def samples(self):
        return self.run("gaugeway", "export", "--device", DEVICE).stdout

    def configure(self, rest=""):
        url = self.influx.url.replace("127.0.0.1", "localhost")
        self.write(CONFIG, f'commit_interval = "200ms"\nclock_sync_wait = "0s"\n[influxdb]\n'
                           f'url = "{url}"\nca_file = "/etc/gaugeway/ca.pem"\n{rest}')

    def strays(self):
        """What the service could not write, or others than it could."""
        return self.run("find", STORE, "(", "!", "-user", "gaugeway", "-o", "!", "-group",
                        "gaugeway", "-o", "!", "-name", "status.sock", "-perm", "/027", ")").stdout


def package(folder):
    if "GAUGEWAY_TEST_DEB" in os.environ:
        return Path(os.environ["GAUGEWAY_TEST_DEB"])
    subprocess.run(["cpack", "-G", "DEB", "-B", folder], cwd=BIN.parent, check=True)
    return next(folder.glob("*.deb"))


@pytest.fixture(scope="module")
def booted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with ExitStack() as stack:
        holder = stack.enter_context(Process(
            ["unshare", "--net", "sh", "-c", "ip link set lo up && echo up && exec sleep 1h"],
            folder / "network.log"))
        holder.wait_for_log("up\n")
        machine = Machine(folder, holder.child.pid)
        stack.callback(shutil.rmtree, machine.files, ignore_errors=True)
        machine.make(os.environ.get("GAUGEWAY_TEST_SUITE")
                     or platform.freedesktop_os_release()["VERSION_CODENAME"], ["busybox"])
        shutil.copy(package(folder / "package"), machine.path("/srv/gaugeway.deb"))

        certificate = machine.path("/srv/ca.pem"), folder / "key.pem"
        subprocess.run(["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048", "-subj",
                        "/CN=localhost", "-addext", "subjectAltName=DNS:localhost", "-out",
                        certificate[0], "-keyout", certificate[1]], check=True, capture_output=True)
        machine.influx = stack.enter_context(
            machine.on_its_network(lambda: ScriptedInflux("2", certificate=certificate)))
        machine.influx.authorization = f"Token {TOKEN}"
        stack.callback(machine.stop)
        machine.start()
        yield machine


@pytest.fixture
def machine(booted):
    yield booted
    print(booted.run("journalctl", "-n", "60", check=False).stdout)


def test_installing_starts_it_unprivileged_with_no_bluetooth_and_no_network(machine):
    machine.run("apt-get", "install", "-y", "--no-install-recommends", "/srv/gaugeway.deb",
                online=True)
    machine.run("useradd", "-m", "-G", "gaugeway", "member")
    machine.run("useradd", "-m", "outsider")
    assert (machine.show("ActiveState"), machine.show("UnitFileState")) == ("active", "enabled")
    # Only the real system bus can have told it this.
    machine.wait_for_line(r"^0 devices, 0 links\. Bluetooth: bluetoothd")
    process = machine.run("cat", f"/proc/{machine.show('MainPID')}/status").stdout
    assert f"Uid:\t{machine.run('id', '-u', 'gaugeway').stdout.strip()}\t" in process
    assert "CapBnd:\t0000000000000000" in process and "Seccomp:\t2" in process
    assert machine.status()["sinks"] == []
    machine.run("systemd-analyze", "security", "--threshold=20", "gaugeway")
    verified = machine.run("systemd-analyze", "verify", "--man=no", "gaugeway.service")
    assert "gaugeway" not in verified.stderr


def test_the_sandbox_shows_the_clocks_state_and_the_boot_and_little_else(machine):
    probe = ("busybox adjtimex && cat /proc/sys/kernel/random/boot_id && touch /var/tmp/sorting "
             "&& ! touch /etc/gaugeway/x && ! ls /home/member")
    unit = re.sub(r"(?m)^(Type|Exec\w+|Restart|WatchdogSec|RuntimeDirectory)=.*", "",
                  machine.run("systemctl", "cat", "gaugeway").stdout)
    machine.write("/etc/systemd/system/probe.service",
                  f"{unit}\n[Service]\nType=oneshot\nExecStart=sh -c '{probe}'\n")
    machine.run("systemctl", "start", "probe")


def test_the_page_and_its_chart_library_are_served_from_the_sandbox(machine):
    def get(path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return machine.on_its_network(
            lambda: opener.open(f"http://127.0.0.1:8470/{path}", timeout=60).read().decode())
    scripts = re.findall(r'<script[^>]* src="/?([^"]+)"', get(""))
    assert any("Dygraph" in get(script) and len(get(script)) > 100_000 for script in scripts)


def test_samples_pass_the_bus_policy_and_reach_influxdb_by_name_tls_and_credential(machine):
    shutil.copy(machine.path("/usr/bin/gaugeway-sim"), machine.path("/opt"))
    for name, text in STAND_IN.items():
        machine.write(f"/etc/systemd/system/{name}", text)
    machine.write("/etc/gaugeway/ca.pem", machine.path("/srv/ca.pem").read_text())
    machine.write("/etc/gaugeway/credentials/influxdb-token", TOKEN + "\n", 0o600)
    machine.configure()
    machine.run("systemctl", "daemon-reload")
    machine.run("systemctl", "enable", "--now", "stand-in")
    machine.run("systemctl", "restart", "gaugeway")
    wait_until(lambda: len(machine.influx.stored) > 5, "samples in InfluxDB")
    machine.wait_for_line(r"^1 device, 1 link, \d+ samples? to deliver$")

    doctor = machine.run("env", f"DBUS_SYSTEM_BUS_ADDRESS={BUS}", "gaugeway", "doctor")
    seen = [doctor.stdout, doctor.stderr, machine.run("journalctl", "-o", "export").stdout,
            machine.run("systemctl", "show", "gaugeway").stdout, json.dumps(machine.status()),
            machine.run("cat", f"/proc/{machine.show('MainPID')}/environ").stdout]
    assert not any(TOKEN in text for text in seen)
    assert machine.run("grep", "-rs", TOKEN, "/etc/gaugeway", "/run/credentials", STORE,
                       user="member", check=False).stdout == ""


def test_a_reload_keeps_the_link_and_a_wrong_file_fails_it_with_the_cause(machine):
    before = machine.show("MainPID"), machine.device()["link"]["connections"]
    machine.configure("bukcet = 1\n")
    assert machine.run("systemctl", "reload", "gaugeway", check=False).returncode != 0
    machine.wait_for_line('The reload failed: .*unknown key "influxdb.bukcet"')
    assert machine.show("ActiveState") == "active"

    machine.configure(f'[devices."{DEVICE}"]\nalias = "shed"\n')
    machine.run("systemctl", "reload", "gaugeway")
    wait_until(lambda: "device=shed" in machine.influx.stored[-1], "the alias in InfluxDB")
    assert (machine.show("MainPID"), machine.device()["link"]["connections"]) == before
    assert "Use sudo" in machine.run("gaugeway", "reload", user="member", check=False).stderr


def test_the_journal_has_priorities_and_no_second_time(machine):
    assert re.search("^the reload failed", machine.journal("-p", "err..err"), re.M)
    assert "Still trying" in machine.journal("-p", "warning..warning")
    assert re.search(r"^gaugeway \S+ stores in", machine.journal("-p", "info..info"), re.M)
    assert not re.search(r"^(<\d>|\d{4}-\d\d-\d\dT)", machine.journal(), re.M)


def test_the_watchdog_spares_a_sound_daemon_and_restarts_a_frozen_one(machine):
    machine.write("/etc/systemd/system/gaugeway.service.d/hasty.conf", "[Service]\nWatchdogSec=8\n")
    machine.run("systemctl", "daemon-reload")
    machine.run("systemctl", "restart", "gaugeway")
    pid, started = machine.show("MainPID"), int(machine.show("ActiveEnterTimestampMonotonic"))
    wait_until(lambda: int(machine.show("WatchdogTimestampMonotonic")) > started + 9e6, "pings")
    assert machine.show("MainPID") == pid
    machine.path("/etc/systemd/system/gaugeway.service.d/hasty.conf").unlink()
    machine.run("busybox", "kill", "-STOP", pid)
    wait_until(lambda: machine.show("NRestarts") == "1" and machine.show("SubState") == "running",
               "a restart")
    assert "Watchdog timeout" in machine.journal()
    machine.run("systemctl", "daemon-reload")
    machine.run("systemctl", "restart", "gaugeway")
    machine.wait_for_samples()


def test_wrong_settings_fail_a_start_once_with_the_cause(machine):
    good = machine.path(CONFIG).read_text()
    machine.write(CONFIG, "colour = 1\n")
    assert machine.run("systemctl", "restart", "gaugeway", check=False).returncode != 0
    assert (machine.show("SubState"), machine.show("ExecMainStatus")) == ("failed", "78")
    assert 'unknown key "colour"' in machine.run("systemctl", "status", "gaugeway",
                                                 check=False).stdout
    machine.write(CONFIG, good)
    machine.run("systemctl", "start", "gaugeway")


@pytest.mark.parametrize("state", ["running", "killed", "stopped"])
def test_the_group_reads_everything_and_writes_nothing(machine, state):
    machine.wait_for_samples()
    committed = machine.device()["committed"]
    if state == "killed":
        machine.run("systemctl", "kill", "--signal=KILL", "gaugeway")
    if state != "running":
        machine.run("systemctl", "stop", "gaugeway")
    for query in QUERIES:
        assert machine.run("gaugeway", *query, user="member").stdout
    assert machine.status()["daemon"]["running"] == (state == "running")
    assert machine.device()["committed"] >= committed
    assert machine.run("find", STORE, "-writable", "!", "-name", "status.sock",
                       user="member").stdout == ""
    machine.run("gaugeway", "health")
    assert machine.strays() == ""
    machine.run("systemctl", "start", "gaugeway")


def test_an_outsider_is_told_how_to_join(machine):
    for query in QUERIES:
        done = machine.run("gaugeway", *query, user="outsider", check=False)
        assert done.returncode == 1 and "`sudo usermod -aG gaugeway outsider`" in done.stderr


@pytest.mark.parametrize("user", ["member", "outsider"])
def test_a_users_run_points_to_the_service_and_the_demo_keeps_apart(machine, user):
    done = machine.run("gaugeway", "run", user=user, check=False)
    assert done.returncode == 1 and "`systemctl status gaugeway`" in done.stderr
    if user == "outsider":
        demo = machine.run("gaugeway", "demo", "--seconds", "1", user=user)
        assert "/home/outsider/.local/state/gaugeway-demo" in demo.stdout
        assert len(machine.status()["devices"]) == 1


def test_an_import_takes_root_and_leaves_the_store_the_services(machine):
    machine.write("/srv/log.csv", "time_s,voltage_v\n0,3.7\n60,3.6\n")

    def bring(name, *flags, **how):
        return machine.run("gaugeway", "import", "/srv/log.csv", "--device", name, *flags, **how)

    assert "Import with sudo" in bring("a", user="member", check=False).stderr
    assert "Would add 2 samples" in bring("a", "--dry-run", user="member").stdout
    bring("while-running")
    machine.run("systemctl", "stop", "gaugeway")
    bring("while-stopped")
    assert machine.strays() == ""
    names = {device["name"] for device in machine.status()["devices"]}
    assert names == {"shed", "while-running", "while-stopped"}

    machine.run("sh", "-c", f"mkdir /srv/aside && mv {STORE}/* /srv/aside")
    bring("into-an-empty-folder")
    assert machine.strays() == ""
    machine.run("sh", "-c", f"rm {STORE}/* && mv /srv/aside/* {STORE}")
    machine.run("systemctl", "start", "gaugeway")


def test_after_a_reboot_it_collects_and_delivers_again(machine):
    machine.wait_for_samples()
    before = machine.samples()
    machine.stop()
    delivered = len(machine.influx.stored)
    machine.start()
    assert machine.show("ActiveState") == "active"
    assert re.search("^stopped", machine.journal("-b", "-1"), re.M)
    machine.wait_for_samples()
    assert machine.samples().startswith(before)
    wait_until(lambda: len(machine.influx.stored) > delivered, "more samples in InfluxDB")


def test_an_upgrade_restarts_it_and_keeps_settings_and_data(machine):
    before, pid = machine.samples(), machine.show("MainPID")
    settings = machine.path(CONFIG).read_text()
    machine.run("sh", "-c", "cd /srv && dpkg-deb -R gaugeway.deb next && "
                "sed -i 's/^Version: .*/&+1/' next/DEBIAN/control && dpkg-deb -Znone -b next")
    machine.run("apt-get", "install", "-y", "--no-install-recommends", "/srv/next.deb")
    assert machine.run("dpkg-query", "-W", "gaugeway").stdout.endswith("+1\n")
    assert machine.show("ActiveState") == "active" and machine.show("MainPID") != pid
    assert machine.path(CONFIG).read_text() == settings
    machine.wait_for_samples()
    assert machine.samples().startswith(before)


def test_removing_and_purging_stop_it_and_keep_the_data_for_a_new_installation(machine):
    before = machine.samples()
    machine.run("apt-get", "remove", "-y", "gaugeway")
    assert machine.show("MainPID") == "0" and machine.path(CONFIG).exists()
    machine.run("apt-get", "purge", "-y", "gaugeway")
    assert not machine.path(CONFIG).exists()
    machine.run("apt-get", "install", "-y", "--no-install-recommends", "/srv/gaugeway.deb")
    assert machine.show("ActiveState") == "active"
    assert machine.samples().startswith(before)
