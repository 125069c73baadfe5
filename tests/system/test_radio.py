"""The radio through D-Bus, against the stand-in for BlueZ."""

import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness.gateway import Gateway, cli
from harness.process import BIN, Process, wait_until
from harness.recovery import RecoveryCases, Rig, address, device_options
from harness.sim import Simulator

INTERVAL_MS = 1000


class StandIn:
    waited_s = staticmethod(time.monotonic)

    def __init__(self, sim):
        self.sim = sim

    def power_off(self):
        self.sim.command("power off")

    def kill_bluetoothd(self):
        self.sim.command("bluetoothd kill")

    def start_bluetoothd(self):
        self.sim.command("bluetoothd start")


@pytest.fixture(scope="class")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-in")
    with Simulator(folder, *device_options(INTERVAL_MS)) as sim:
        with Gateway(folder, sim.bus_address, "--silence-timeout", "6s") as gateway:
            yield Rig(StandIn(sim), gateway, INTERVAL_MS)


class TestStandIn(RecoveryCases):
    pass


def private_bus(tmp_path, rule=""):
    """A bus at tmp_path/bus, with a system bus's limits."""
    configuration = tmp_path / "bus.conf"
    configuration.write_text(f"""<busconfig><listen>unix:path={tmp_path}/bus</listen>
        <policy context="default"><allow own="*"/><allow send_destination="*" eavesdrop="true"/>
        <allow eavesdrop="true"/>{rule}</policy></busconfig>""")
    bus = Process(["dbus-daemon", "--nofork", "--nosyslog", "--print-address",
                   f"--config-file={configuration}"], tmp_path / "bus.log")
    bus.wait_for_log("guid=")
    return bus


def match_rules(sim):
    """Of all the bus's connections together."""
    answer = subprocess.run(
        ["dbus-send", f"--bus={sim.bus_address}", "--print-reply", "--dest=org.freedesktop.DBus",
         "/org/freedesktop/DBus", "org.freedesktop.DBus.Debug.Stats.GetStats"],
        capture_output=True, text=True, check=True).stdout
    return int(re.search(r'"MatchRules"\s+variant\s+uint32 (\d+)', answer)[1])


def uptimes(gateway):
    return [sample["uptime_ms"] for sample in gateway.samples()]


def on_bus(sim, *words):
    return cli(*words, env={"DBUS_SYSTEM_BUS_ADDRESS": sim.bus_address})


def test_a_thousand_reconnects_leave_one_sample_for_each_notification_and_no_leak(tmp_path):
    with (Simulator(tmp_path, "--delay-scale", "0", "--device", "interval=5") as sim,
          Gateway(tmp_path, sim.bus_address, env={"ASAN_OPTIONS": "quarantine_size_mb=0"})
          as gateway):
        def reconnect(times):
            for _ in range(times):
                sim.command("fault 1 drop")
                sent = sim.device()["notifications"]
                wait_until(lambda: sim.device()["notifications"] > sent, "a packet", interval=0.002)
            process = Path(f"/proc/{gateway.process.child.pid}")
            resident_kib = int(re.search(r"RssAnon:\s+(\d+)", (process / "status").read_text())[1])
            return len(os.listdir(process / "fd")), match_rules(sim), resident_kib

        wait_until(lambda: uptimes(gateway), "the first sample")
        descriptors, rules, resident_kib = reconnect(200)
        after = reconnect(1000)
        assert after[:2] == (descriptors, rules)
        assert after[2] - resident_kib < 2048
        assert gateway.stop() == 0
        assert sim.device()["connections"] == 1201
        assert uptimes(gateway) == sim.uptimes()
        assert len(sim.uptimes()) == sim.device()["notifications"]


def test_the_bus_may_come_late_and_restart(tmp_path):
    bus_address = f"unix:path={tmp_path}/bus"
    with Gateway(tmp_path, bus_address) as gateway:
        for number in 1, 2:
            wait_until(lambda: "system bus" in gateway.cli("status").stdout, "the bus to be missed")
            device = f"interval=100,address={address(number)}"
            with (private_bus(tmp_path) as bus,
                  Simulator(tmp_path, "--bus", bus_address, "--device", device)):
                wait_until(lambda: gateway.devices().get(address(number), {}).get("samples"),
                           "samples")
                bus.stop(signal.SIGKILL)


def test_a_frozen_bus_holds_up_neither_the_daemon_nor_doctor(tmp_path):
    with private_bus(tmp_path) as bus:
        bus.child.send_signal(signal.SIGSTOP)
        try:
            with Gateway(tmp_path, f"unix:path={tmp_path}/bus") as gateway:
                assert "it does not answer" in gateway.cli("doctor").stdout
                assert gateway.stop() == 0
        finally:
            bus.child.send_signal(signal.SIGCONT)


def test_doctor_names_a_bus_that_denies_access(tmp_path):
    bus_address = f"unix:path={tmp_path}/bus"
    with (private_bus(tmp_path, '<deny send_destination="org.bluez" send_type="method_call"/>'),
          Simulator(tmp_path, "--bus", bus_address) as sim):
        done = on_bus(sim, "doctor", "--data-dir", tmp_path)
        assert done.returncode == 1
        assert "bluetooth group" in done.stdout


def test_doctor_accepts_a_bus_with_an_adapter_and_names_wifi_when_connects_abort(tmp_path):
    with Simulator(tmp_path, "--command", "abort-connects all") as sim:
        assert on_bus(sim, "doctor", "--data-dir", tmp_path).returncode == 0
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_until(lambda: "Wi-Fi" in gateway.cli("doctor").stdout, "the diagnosis")


def test_calls_that_are_never_answered_do_not_use_up_the_connection(tmp_path):
    with (Simulator(tmp_path, "--device", "count=110,interval=500,faults=mtu23-cut",
                    "--command", "unanswered ReadValue 100") as sim,
          Gateway(tmp_path, sim.bus_address, "--max-devices", "110") as gateway):
        wait_until(lambda: sum(each["samples"] > 0 for each in gateway.devices().values()) == 110,
                   "every device", timeout=120, interval=1)
        assert "too many calls got no answer" in gateway.log()


def test_a_stop_in_the_middle_of_fast_playback_loses_nothing(tmp_path):
    with (Simulator(tmp_path, "--device", "speed=max") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        wait_until(lambda: sim.device()["delivered"] > 3000, "the playback")
        assert gateway.status()["daemon"]["running"]
        assert gateway.stop() == 0
        assert uptimes(gateway) == sim.uptimes()


def test_scan_lists_devices_with_their_names_as_text_and_connects_to_none(tmp_path):
    with Simulator(tmp_path, "--device", "name=a%22%5C%1B[2J", "--device", "faults=no-name") as sim:
        devices = wait_until(
            lambda: json.loads(on_bus(sim, "scan", "--timeout", "1", "--json").stdout)["devices"],
            "a scan")
        assert [(each["address"], each["advertised_name"], each["rssi_dbm"]) for each in devices
                ] == [(address(1), 'a"\\?[2J', -60), (address(2), None, -60)]
        table = on_bus(sim, "scan", "--timeout", "2").stdout
        assert address(2) in table and "\x1b" not in table
        assert "Connect" not in sim.stats()["stack"]["calls"]


@pytest.mark.parametrize("verb", ["scan", "stream"])
def test_without_a_bus_the_verb_fails_with_the_cause(verb):
    done = cli(verb, "--timeout", "0.5")
    assert (done.returncode, done.stdout) == (1, "")
    assert "systemctl start dbus" in done.stderr


def test_stream_fails_when_no_device_is_found_in_time(tmp_path):
    with Simulator(tmp_path, "--device", "faults=vanish") as sim:
        done = on_bus(sim, "stream", "--timeout", "1")
        assert done.returncode == 1
        assert "No device was found" in done.stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_stream_prints_each_packet_once_and_ends_cleanly(tmp_path, how):
    with (Simulator(tmp_path, "--device", "speed=max,samples=50,faults=malformed@9") as sim,
          open(tmp_path / "lines", "w") as output,
          Process([BIN / "gaugeway", "stream", "--json"], tmp_path / "stream.log",
                  sim.environment(), stdout=output) as stream):
        sim.wait_for_log("finished")
        assert stream.stop(how) == 0
        lines = [json.loads(line) for line in (tmp_path / "lines").read_text().splitlines()]
        assert [line["uptime_ms"] for line in lines] == sim.uptimes()
        assert (lines[0]["device"], lines[0]["address"]) == ("iBattery-000001", address(1))
        assert lines[0]["voltage_v"] == lines[0]["voltage_mv"] / 1000
        assert lines[0]["soh_pct"] is None
        assert "no packet version 0" in stream.log()
        assert not sim.device()["connected"]


def test_stream_ends_cleanly_when_its_reader_goes(tmp_path):
    with (Simulator(tmp_path, "--device", "lossless,samples=1") as sim,
          Process([BIN / "gaugeway", "stream"], tmp_path / "stream.log",
                  sim.environment(),
                  stdout=subprocess.PIPE) as stream):
        assert re.search(rb"iBattery-000001 +\d\.\d+ V", stream.child.stdout.readline())
        stream.child.stdout.close()
        assert stream.child.wait(30) == 0
