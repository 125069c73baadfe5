"""What the stand-in and the real bluetoothd must both do. A subclass gives `sim`, with DEVICES."""

import struct
import time

import pytest

from bluez_client import ADAPTER, DEVICE, Client

DEVICES = ["--device", "bond,history=4096,past=50,interval=60000,count=3",
           "--device", "bond,faults=refuse-pairing"]
NOT_PAIRED = "org.bluez.Error.AuthenticationFailed: Authentication Failed"


def path(number, handle=None):
    device = f"{DEVICE[:-1]}{number}"
    return f"{device}/service0010/char{handle:04x}" if handle else device


def reach(client, number):
    client.discover(path(number))
    client.connect(path(number))


def wait_for_drop(client, number):
    client.wait(lambda: not client.objects()[path(number)]["Connected"], "the link to end")


class BondingCases:
    @pytest.fixture
    def client(self, sim, bus_address):
        with Client(bus_address) as client:
            client.wait(lambda: client.call(ADAPTER, "Get", "ss", "org.bluez.Adapter1", "Powered")
                        == (True,), "the adapter")
            yield client

    def test_a_bond_needs_an_agent_and_lasts_until_the_device_loses_its_key(self, sim, client):
        reach(client, 1)
        assert client.call(path(1), "Pair") == NOT_PAIRED
        asked = client.offer_agent()
        client.wait(lambda: client.objects()[ADAPTER]["Pairable"])
        assert client.call(path(1), "Pair") == ()
        client.wait(lambda: client.objects()[path(1)]["Bonded"])
        sim.command("fault 1 reboot")
        wait_for_drop(client, 1)
        client.connect(path(1))
        assert len(client.read(path(1, 0x14))[0]) == 27
        assert sim.device(1)["encrypted"] and sim.device(1)["pairings"] == 1 and not asked

        sim.command("fault 1 lose-keys")
        wait_for_drop(client, 1)
        assert client.call(path(1), "Connect") == ()
        wait_for_drop(client, 1)
        assert client.objects()[path(1)]["Paired"]
        assert client.call(ADAPTER, "RemoveDevice", "o", path(1)) == ()
        client.wait(lambda: path(1) not in client.objects())
        client.discover(path(1))
        assert client.call(path(1), "Pair") == ()
        assert sim.device(1)["pairings"] == 2

    def test_an_unbonded_reader_whose_agent_refuses_gets_nothing(self, sim, client):
        reach(client, 2)
        client.agrees = False
        asked = client.offer_agent()
        replies = client.send(path(2, 0x11), "ReadValue", "a{sv}", {})
        client.wait(lambda: asked)
        until = time.monotonic() + 0.3
        client.wait(lambda: time.monotonic() > until)
        assert not replies and sim.device(2)["reads"] == 0 and not sim.device(2)["encrypted"]

    def test_a_subscription_bonds_if_the_agent_agrees_and_history_follows(self, sim, client):
        reach(client, 3)
        asked = client.offer_agent()
        history = path(3, 0x16)

        def request(value):
            return client.call(history, "WriteValue", "aya{sv}", value, {})

        reply = client.call(history, "StartNotify")
        assert reply == (), reply
        assert asked == ["RequestAuthorization"] and sim.device(3)["encrypted"]
        assert request(b"\1").endswith("InvalidArguments: Invalid Length")
        assert request(bytes([1, 7, 1]) + bytes(8)).endswith("ATT error: 0xff")
        assert request(bytes([1, 7, 128]) + bytes(8)) == ()
        client.wait(lambda: any(frame[1] & 0x80 for frame in client.values()))
        assert struct.unpack_from("<I", client.values()[0], 23)[0] >= 50

    def test_a_device_that_does_not_pair_loses_its_link(self, client):
        client.offer_agent()
        reach(client, 4)
        assert client.call(path(4), "Pair") == NOT_PAIRED
        wait_for_drop(client, 4)
        client.connect(path(4))
        assert client.read(path(4, 0x11)).endswith("ATT error: 0x0e")
        wait_for_drop(client, 4)
