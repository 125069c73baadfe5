"""The stand-in's history, link limits, adapters, Battery Service and bonding."""

import contextlib
import struct
import time

import pytest

from bluez_client import ADAPTER, DEVICE, TELEMETRY, Client
from bonding_cases import DEVICES, BondingCases
from harness.sim import Simulator

INFO, HISTORY, TOTALS = (f"{DEVICE}/service0010/char00{at}" for at in ("14", "16", "19"))
FULL = "org.bluez.Error.Failed: le-connection-abort-by-local"


@contextlib.contextmanager
def connected(tmp_path, device, *options):
    with Simulator(tmp_path, "--delay-scale", "0", "--device", device, *options) as sim:
        with Client(sim.bus_address) as client:
            client.discover()
            client.connect()
            yield sim, client


def request(client, value=struct.pack("<BBBII", 1, 7, 128, 0, 0)):
    return client.call(HISTORY, "WriteValue", "aya{sv}", value, {})


def test_a_reply_gives_the_present_and_the_truth_has_each_samples_time(tmp_path):
    with connected(tmp_path, "history=8192,bank,past=300,samples=300") as (sim, client):
        assert [len(client.read(path)[0]) for path in (INFO, TOTALS)] == [27, 75]
        client.call(HISTORY, "StartNotify")
        client.events.clear()
        before_ms = time.time() * 1000
        assert request(client) == ()
        client.wait(lambda: any(frame[1] & 0x80 for frame in client.values()))
        _, _, boot_id, uptime_ms, oldest, following = struct.unpack_from(
            "<BIIQII", client.values()[0], 2)
        truth = sim.samples()
        assert [each["number"] for each in truth] == list(range(oldest, following))
        assert len(truth) == 300 and truth[0]["boot_id"] == boot_id
        assert 12_000 < truth[-1]["voltage_mv"] < 14_500
        for each in truth:
            asked_ms = each["wall_ms"] + uptime_ms - each["uptime_ms"]
            assert before_ms - 20 < asked_ms < time.time() * 1000 + 20
        assert [sim.device()[key] for key in ("visits", "requests", "finished")] == [1, 1, True]


def test_a_malformed_request_gets_the_error_that_bluetoothd_makes_of_it(tmp_path):
    with connected(tmp_path, "history=1024") as (sim, client):
        assert request(client).endswith("Failed: Operation failed with ATT error: 0xfd")
        client.call(HISTORY, "StartNotify")
        assert request(client, b"\1").endswith("InvalidArguments: Invalid Length")
        assert "NotSupported" in request(client, bytes([9, 7, 128]) + bytes(8))
        assert request(client, bytes([1, 7, 1]) + bytes(8)).endswith("ATT error: 0xff")
        assert client.read(HISTORY).endswith("NotPermitted: Read not permitted")
        assert sim.device()["bad_requests"] == 4


def test_each_adapter_has_its_own_links_and_comes_and_goes_alone(tmp_path):
    options = ["--device", "count=2", "--device", "adapters=1", "--adapters", "2",
               "--command", "link-limit 1", "--command", "link-limit 2 1"]
    with connected(tmp_path, "", *options) as (sim, client):
        def path(adapter, device):
            return f"/org/bluez/hci{adapter}/dev_C0_BA_00_00_00_0{device}"

        client.call("/org/bluez/hci1", "StartDiscovery")
        client.wait(lambda: path(1, 4) in client.objects())
        assert path(0, 4) not in client.objects() and path(1, 1) not in client.objects()
        assert client.call(path(0, 2), "Connect") == FULL
        assert [client.call(path(1, each), "Connect") for each in (2, 3, 4)] == [(), (), FULL]
        client.set(path(1, 2), "Trusted", True)
        sim.command("adapter remove 1")
        assert ADAPTER in client.objects() and "/org/bluez/hci1" not in client.objects()
        stats = sim.stats()
        assert [each["connected"] for each in stats["devices"]] == [True, False, False, False]
        assert [each["most_links"] for each in stats["stack"]["adapters"]] == [1, 2]
        sim.command("adapter add 1")
        assert path(1, 2) in client.objects()
        assert sim.ask("adapter add 2").startswith("error there is no adapter")


@pytest.mark.parametrize("service, flags", [("level", ["read", "notify"]),
                                            ("level-read", ["read"])])
def test_a_battery_service_device_has_only_its_level(tmp_path, service, flags):
    with connected(tmp_path, f"service={service},soc=60,load=1,interval=20") as (_, client):
        objects = client.objects()
        assert [uuid[4:8] for uuid in objects[DEVICE]["UUIDs"]] == ["1800", "1801", "180f"]
        assert (objects[TELEMETRY]["UUID"][4:8], objects[TELEMETRY]["Flags"]) == ("2a19", flags)
        assert client.read() == ([60],)
        if "notify" in flags:
            assert client.call(TELEMETRY, "StartNotify") == ()
            client.wait_for_values(3)
            assert set(client.values()) == {bytes([60])}
        else:
            assert "NotSupported" in client.call(TELEMETRY, "StartNotify")


def test_a_request_that_is_lost_fails_and_ends_the_link(tmp_path):
    with connected(tmp_path, "drops=100") as (sim, client):
        assert client.read().endswith("ATT error: 0x0e")
        client.wait(lambda: not client.objects()[DEVICE]["Connected"])
        sim.command("drops 1 0")
        client.connect()
        assert len(client.read()[0]) >= 20 and sim.device()["drops"] == 1


class TestStandIn(BondingCases):
    @pytest.fixture
    def sim(self, tmp_path):
        with Simulator(tmp_path, *DEVICES) as sim:
            yield sim

    @pytest.fixture
    def bus_address(self, sim):
        return sim.bus_address
