"""The BlueZ stand-in, seen through a plain D-Bus client."""

import contextlib
import gzip
import json
from xml.etree import ElementTree

import pytest

from bluez_client import ADAPTER, DEVICE, MANAGER, SERVICE_UUID, TELEMETRY, Client, uptime
from harness.process import DATA, wait_until
from harness.sim import Simulator

RECORDED = DATA.parent / "bluez"
needs_recording = pytest.mark.skipif(not RECORDED.is_dir(), reason=f"{RECORDED} is missing")
FAILED = "org.bluez.Error.Failed: "
ABORTED = FAILED + "le-connection-abort-by-local"
SECOND = DEVICE[:-1] + "2"


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:
        def run(device="interval=20", *arguments):
            sim = stack.enter_context(Simulator(tmp_path, "--device", device, *arguments))
            return sim, stack.enter_context(Client(sim.bus_address))
        yield run


def interfaces(xml):
    return {interface.get("name"): sorted((member.tag, sorted(member.items()),
                                           [sorted(argument.items()) for argument in member])
                                          for member in interface)
            for interface in ElementTree.fromstring(xml).findall("interface")}


def recorded_signals(*sections):
    """Of the recording's sections, less what AcquireNotify caused."""
    signals, inside = [], False
    for line in (RECORDED / "signals.txt").read_text().splitlines():
        if line.startswith("###"):
            inside = line[4:] in sections
        elif inside and line.split()[0] == "SIG":
            _, member, path, text = line.split(None, 3)
            arguments = json.loads(text.replace('"hex:"', "[]"))
            if member != "PropertiesChanged" or "NotifyAcquired" not in arguments[1]:
                signals.append((member, path, arguments))
    return signals


@needs_recording
@pytest.mark.parametrize("kind, path", [("adapter", ADAPTER), ("device", DEVICE),
                                        ("service", f"{DEVICE}/service0010"),
                                        ("characteristic", TELEMETRY)])
def test_introspection_is_that_of_the_real_bluetoothd(start, kind, path):
    _, client = start()
    client.subscribe()
    real = (RECORDED / f"introspect-{kind}.xml").read_text()
    ours = client.call(path, "Introspect")[0]
    left_out = {"org.bluez.GattManager1", "org.bluez.Media1", "org.bluez.LEAdvertisingManager1"}
    assert interfaces(ours) == {name: members for name, members in interfaces(real).items()
                                if name not in left_out}
    assert ([node.get("name") for node in ElementTree.fromstring(ours).findall("node")]
            == [node.get("name") for node in ElementTree.fromstring(real).findall("node")])


@needs_recording
def test_signals_are_those_of_the_real_bluetoothd(start):
    sim, client = start("samples=0")

    def expect(*sections):
        client.objects()
        assert client.events == recorded_signals(*sections)
        client.events.clear()

    client.filter_on_service()
    client.discover()
    client.connect()
    expect("discover", "connect")
    sim.command("fault 1 drop")
    expect("peripheral vanishes (0x08) while acquired")
    client.connect()
    expect("reconnect (cached), re-acquire")
    sim.command("fault 1 move-handles")
    expect("Service Changed while acquired")
    client.call(DEVICE, "Disconnect")
    expect("local Disconnect")
    client.connect()
    client.events.clear()
    client.set(ADAPTER, "Powered", False)
    expect("power off")


def test_read_is_echoed_before_its_reply_and_blank_before_the_first_sample(start):
    _, client = start("samples=0")
    client.subscribe()
    assert client.read() == ([0] * 20,)
    assert client.values() == [bytes(20)]


def test_subscription_and_objects_outlive_the_link(start):
    sim, client = start()
    client.subscribe()
    sim.command("fault 1 drop")
    assert client.read() == FAILED + "Not connected"
    assert client.objects()[TELEMETRY]["Notifying"]
    client.connect()
    client.wait_for_values(3)
    assert sim.device()["connections"] == 2


def test_link_outlives_a_client_but_its_sessions_do_not(start):
    sim, witness = start()
    with Client(sim.bus_address) as client:
        client.subscribe()
        client.call(ADAPTER, "StartDiscovery")
        assert witness.call(TELEMETRY, "StopNotify") == FAILED + "No notify session started"
    wait_until(lambda: not sim.device()["subscribed"], "the session to end")
    objects = witness.objects()
    assert objects[DEVICE]["Connected"]
    assert not objects[TELEMETRY]["Notifying"] and not objects[ADAPTER]["Discovering"]


def test_handles_moved_while_away_need_a_new_subscription(start):
    sim, client = start()
    client.subscribe()
    sim.command("fault 1 drop")
    sim.command("fault 1 move-handles")
    client.connect()
    assert TELEMETRY not in client.objects() and not sim.device()["subscribed"]
    assert client.call(f"{DEVICE}/service0020/char0021", "StartNotify") == ()
    client.wait_for_values(1)


def test_ignored_connect_removes_the_device_unless_it_is_trusted(start):
    _, client = start("faults=ignore")
    client.discover()
    replies = client.send(DEVICE, "Connect")
    client.wait(lambda: DEVICE not in client.objects())
    client.discover()
    client.set(DEVICE, "Trusted", True)
    assert client.call(DEVICE, "Connect") == ABORTED
    assert not replies


def test_connect_to_an_absent_device_blocks_others_and_can_be_cancelled(start):
    sim, client = start("", "--delay-scale", "1")
    client.discover()
    sim.command("fault 1 vanish")
    replies = client.send(DEVICE, "Connect")
    assert client.call(DEVICE, "Connect") == FAILED + "Operation already in progress"
    assert client.call(DEVICE, "Disconnect") == ()
    assert replies == [FAILED + "br-connection-canceled"]


@pytest.mark.parametrize("cause, cure", [("fault 1 refuse", "clear 1 refuse"),
                                         ("fault 1 vanish", "clear all"),
                                         ("link-limit 0", "link-limit none"),
                                         ("abort-connects all", "abort-connects 0")])
def test_connect_fails_until_the_cause_clears(start, cause, cure):
    sim, client = start("", "--delay-scale", "0.005")
    client.discover()
    sim.command(cause)
    assert client.call(DEVICE, "Connect") == ABORTED
    sim.command(cure)
    client.connect()


def test_adapter_errors_and_blocked_power(start):
    sim, client = start()
    client.discover()
    client.call(ADAPTER, "StartDiscovery")
    assert "Error.InProgress" in client.call(ADAPTER, "StartDiscovery")
    sim.command("power block")
    assert "Error.NotReady" in client.call(ADAPTER, "StartDiscovery")
    assert client.call(DEVICE, "Connect") == FAILED + "Input/output error"
    assert "rfkill" in client.set(ADAPTER, "Powered", True)
    sim.command("power unblock")
    assert client.set(ADAPTER, "Powered", True) == ()
    client.connect()


@pytest.mark.parametrize("away, back, signals", [("bluetoothd kill", "bluetoothd start", False),
                                                 ("bluetoothd stop", "bluetoothd start", True),
                                                 ("adapter remove", "adapter add", True)])
def test_only_a_trusted_device_that_was_connected_is_remembered(start, away, back, signals):
    sim, client = start("count=2,samples=0")
    client.subscribe()
    client.set(DEVICE, "Trusted", True)
    client.events.clear()
    sim.command(away)
    assert not sim.device()["connected"]
    sim.command(back)
    assert set(client.objects()) == {MANAGER, ADAPTER, DEVICE}
    assert any(member == "InterfacesRemoved" for member, _, _ in client.events) == signals
    client.connect()
    assert not client.objects()[TELEMETRY]["Notifying"]


def test_only_a_trusted_device_that_was_connected_stays_and_removing_it_ends_its_link(start):
    sim, client = start("count=2", "--expiry", "500")
    client.call(ADAPTER, "StartDiscovery")
    client.wait(lambda: SECOND in client.objects())
    client.set(DEVICE, "Trusted", True)
    client.set(SECOND, "Trusted", True)
    client.connect()
    client.call(DEVICE, "Disconnect")
    client.call(ADAPTER, "StopDiscovery")
    client.wait(lambda: SECOND not in client.objects())
    client.connect()
    assert client.call(ADAPTER, "RemoveDevice", "o", DEVICE) == ()
    assert set(client.objects()) == {MANAGER, ADAPTER} and not sim.device()["connected"]


def test_device_without_the_uuid_is_hidden_by_the_filter(start):
    _, client = start("faults=no-uuid+no-name", "--device", "name=%1B[2J%22%FF'%00x")
    client.filter_on_service()
    client.discover(SECOND)
    assert DEVICE not in client.objects()
    assert client.objects()[SECOND]["Name"] == "\x1b[2J\" '"
    client.call(ADAPTER, "SetDiscoveryFilter", "a{sv}", {})
    client.discover()
    found = client.objects()[DEVICE]
    assert "Name" not in found and found["UUIDs"] == [] and found["Alias"] == "C0-BA-00-00-00-01"
    client.connect()
    assert SERVICE_UUID in client.objects()[DEVICE]["UUIDs"]


def test_unanswered_call_has_no_effect_and_quiet_connect_no_signal(start):
    sim, client = start("", "--command", "unanswered Connect 1", "--command", "quiet-connects on")
    client.discover()
    replies = client.send(DEVICE, "Connect")
    client.connect()
    assert not replies and sim.stats()["stack"]["calls"]["Connect"] == 2
    assert not any("Connected" in arguments[1] for _, _, arguments in client.events)
    assert client.objects()[DEVICE]["Connected"]


def test_small_mtu_cuts_notifications_but_not_reads(start):
    _, client = start("interval=20,faults=mtu23-cut")
    client.subscribe()
    client.wait_for_values(1)
    assert len(client.values()[0]) == 20 and len(client.read()[0]) == 32
    assert client.objects()[TELEMETRY]["MTU"] == 23


def test_paused_device_has_sent_exactly_the_uptimes_that_it_lists(start):
    sim, client = start("speed=200")
    client.subscribe()
    client.wait_for_values(10)
    sim.command("pause 1")
    client.objects()
    assert [uptime(value) for value in client.values()] == sim.uptimes()


def test_log_at_full_speed_loses_nothing_across_restarts_of_the_client(start, tmp_path):
    rows = 6000
    log = tmp_path / "log.csv.gz"
    log.write_bytes(gzip.compress(b"time_s\n" + b"".join(b"%d\n" % row for row in range(rows))))
    sim, first = start(f"log={log},speed=max")
    first.discover()
    first.connect()
    received = []
    while not sim.device()["finished"]:
        with Client(sim.bus_address) as client:
            client.ignore_pings()
            client.call(TELEMETRY, "StartNotify")
            client.wait(client.values)
            client.call(TELEMETRY, "StopNotify")
            received += client.values()
    assert [uptime(value) for value in received] == list(range(0, rows * 1000, 1000))


def test_full_speed_stops_for_a_subscriber_that_answers_no_ping(start):
    sim, client = start("speed=max")
    client.discover()
    client.connect()
    client.ignore_pings()
    client.call(TELEMETRY, "StartNotify")
    client.wait(lambda: len(client.values()) >= 512)
    assert sim.device()["samples"] == 512


def test_full_speed_goes_on_for_a_subscriber_that_answers(start):
    sim, client = start("speed=max,samples=3000")
    client.subscribe()
    client.wait(lambda: len(client.values()) == 3000)
    sim.wait_for_log("finished C0:BA:00:00:00:01")


def test_five_hundred_devices_all_stream(start):
    sim, client = start("count=500,lossless,samples=2,interval=10")
    client.discover(f"{ADAPTER}/dev_C0_BA_00_00_01_F4")
    paths = [path for path in client.objects() if "dev_" in path]
    # A system bus allows a client 128 calls at a time.
    for suffix, method in ("", "Connect"), ("/service0010/char0011", "StartNotify"):
        client.wait(lambda: {path + suffix for path in paths} <= set(client.objects()))
        for first in range(0, len(paths), 100):
            replies = [client.send(path + suffix, method) for path in paths[first:first + 100]]
            client.wait(lambda: all(replies))
    client.wait(lambda: len(client.values()) == 1000)
    assert [device["delivered"] for device in sim.stats()["devices"]] == [2] * 500
