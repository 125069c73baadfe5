"""The command line, the control channel, the private bus and the demo."""

import collections
import os
import signal
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest

from bluez_client import ADAPTER, Client, uptime
from harness.process import BIN, Process, clean_environment, wait_until
from harness.sim import Simulator

SIM = BIN / "gaugeway-sim"
Sample = collections.namedtuple("Sample", "wall_ms uptime_ms centi_c soc cycles centi_ma")


def run(*arguments):
    return subprocess.run([SIM, *arguments], env=clean_environment(), stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, timeout=60)


def parse(wall_ms, packet):
    return Sample(wall_ms, *struct.unpack_from("<xI4xiH5xIi", packet))


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def bus_daemon(sim):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect("\0" + sim.bus_address.split("=")[1].split(",")[0])
        return struct.unpack("3i", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED,
                                                         12))[0]


@pytest.mark.parametrize("arguments, cause", [
    ([], "bluez or vhci"),
    (["bluez", "--frobnicate"], "--frobnicate"),
    (["bluez", "--device", "version=9"], "version=9"),
    (["bluez", "--delay-scale=-1"], "--delay-scale"),
    (["bluez", "--command", "fault 2 drop"], "no device '2'"),
])
def test_wrong_usage_exits_2_and_names_the_cause(arguments, cause):
    result = run(*arguments)
    assert result.returncode == 2 and cause in result.stderr


def test_help_exits_0():
    result = run("bluez", "--help")
    assert result.returncode == 0 and "--device" in result.stdout


def test_unusable_files_exit_1_and_are_left_alone(tmp_path):
    taken = tmp_path / "taken"
    taken.write_text("mine")
    for arguments in (["bluez", "--device", f"log={tmp_path}/missing"],
                      ["bluez", "--control", taken],
                      ["bluez", "--bus", f"unix:path={tmp_path}/missing"],
                      ["vhci", "--node", tmp_path / "missing"],
                      ["vhci", "--node", taken]):
        result = run(*arguments)
        assert result.returncode == 1 and str(tmp_path) in result.stderr
    assert taken.read_text() == "mine"


def test_a_socket_named_like_the_system_bus_is_refused(tmp_path):
    (tmp_path / "system_bus_socket").touch()
    (tmp_path / "link").symlink_to("system_bus_socket")
    for name in "system_bus_socket", "link":
        result = run("bluez", "--bus", f"unix:path={tmp_path}/{name}")
        assert result.returncode == 2 and "system bus" in result.stderr


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_private_bus_dies_with_the_simulator(tmp_path, how):
    with Simulator(tmp_path) as sim:
        daemon = bus_daemon(sim)
        assert alive(daemon)
        killed = how == signal.SIGKILL
        assert sim.stop(how) == (-how if killed else 0)
        wait_until(lambda: not alive(daemon), "dbus-daemon to end")
        assert sim.control_path.exists() == killed
    with Simulator(tmp_path, "--control", sim.control_path) as successor:
        assert successor.running()


def test_a_given_bus_is_joined_if_the_name_is_free_and_its_loss_ends_the_simulator(tmp_path):
    with Simulator(tmp_path) as host:
        assert "cannot own org.bluez" in run("bluez", "--bus", host.bus_address).stderr
        host.command("bluetoothd kill")
        with Simulator(tmp_path, "--bus", host.bus_address) as guest:
            with Client(host.bus_address) as client:
                assert ADAPTER in client.objects()
            host.stop()
            assert guest.child.wait(30) == 1 and "gone away" in guest.log()


def test_bad_commands_get_one_error_line_each(tmp_path):
    with Simulator(tmp_path, "--device", "count=2") as sim:
        for text in ["dance", "fault", "fault 3 drop", "fault 1 \x1b", "fault 1 raw zz",
                     "clear 1 drop", "uptimes all", "name 1 %", "link-limit -1", "adapter",
                     "power down", "unanswered Conect", "bluetoothd", "x" * 10000]:
            answer = sim.ask(text)
            assert answer.startswith("error ") and answer.isprintable()
        sim.command('name c0:ba:00:00:00:02 "%0A\\')
        assert sim.device(2)["name"] == "%22%0A%5C"


@pytest.mark.parametrize("from_file", [False, True])
def test_commands_on_standard_input_are_answered_and_its_end_stops_nothing(tmp_path, from_file):
    text = b"pause all\n\ndance\nresume 1"
    (tmp_path / "commands").write_bytes(text)
    reader, writer = os.pipe()
    os.write(writer, text)
    os.close(writer)
    with open(reader) as pipe, open(tmp_path / "commands") as file, \
            Process([SIM, "bluez", "--control", "-", "--device", "samples=1,interval=300"],
                    tmp_path / "log", stdin=file if from_file else pipe) as sim:
        sim.wait_for_log("finished")
        wait_until(lambda: sim.log().count("ok\n") == 2, "the answers")
        words = [line.split()[0] for line in sim.log().splitlines() if "finished" not in line]
        assert words == ["bus", "ready", "ok", "error", "ok"] and sim.running()


def capacities_mah(samples):
    found, drawn = [], 0
    for before, after in zip(samples, samples[1:]):
        mean_ma = (max(0, before.centi_ma) + max(0, after.centi_ma)) / 200
        drawn += mean_ma * (after.wall_ms - before.wall_ms) / 3.6e6
        if drawn and not mean_ma:
            found.append(drawn)
            drawn = 0
    return found


def test_demo_has_a_history_for_each_story_and_carries_on_from_it(tmp_path):
    started_ms = time.time() * 1000
    with Simulator(tmp_path, "--demo") as sim, Client(sim.bus_address) as client:
        lines = [line.split() for line in sim.log().splitlines()]
        assert len(lines) < 150_000
        devices = {line[4]: (line[1], float(line[3])) for line in lines if line[0] == "device"}
        history = collections.defaultdict(list)
        for _, wall_ms, address, packet in (line for line in lines if line[0] == "history"):
            history[address].append(parse(int(wall_ms), bytes.fromhex(packet)))
        assert len(devices) == len(history) == 7
        for samples in history.values():
            assert all(a.wall_ms < b.wall_ms for a, b in zip(samples, samples[1:]))
            assert len({(sample.wall_ms - sample.uptime_ms) % 2**32 for sample in samples}) == 1
            assert started_ms - 1 <= samples[-1].wall_ms <= time.time() * 1000

        for name, low, high in [("healthy-scanner", 0.96, 0.99), ("worn-drone-pack", 0.8, 0.82),
                                ("midlife-solar-light", 0.88, 0.92)]:
            address, rated_mah = devices[f"sim-{name}"]
            capacities = capacities_mah(history[address])
            assert len(capacities) > 60 and low < capacities[-1] / rated_mah < high
        assert 0 < history[devices["sim-coin-door-sensor"][0]][-1].soc < 1000
        assert not any(sample.centi_ma
                       for sample in history[devices["sim-voltage-only-tracker"][0]])

        address = devices["sim-overheating-tool"][0]
        past = history[address]
        assert sum(a.centi_c < 6000 <= b.centi_c for a, b in zip(past, past[1:])) == 3
        path = f"{ADAPTER}/dev_{address.replace(':', '_')}"
        client.discover(path)
        client.connect(path)
        client.call(f"{path}/service0010/char0011", "StartNotify")
        client.wait(lambda: any(parse(0, value).centi_c > 6000 for value in client.values()))
        assert (uptime(client.values()[0]) - past[-1].uptime_ms) % 2000 == 0
        assert abs(parse(0, client.values()[0]).soc - past[-1].soc) < 100
