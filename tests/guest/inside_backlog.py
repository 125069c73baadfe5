"""Visits and bonding on the real Bluetooth stack. test_visits.py runs them in the guest."""

import signal

from harness.backlog import assert_exactly_once, wait_until_caught_up
from harness.gateway import Gateway
from harness.guest import RealStack
from harness.process import wait_until

DEVICES = 64
SAMPLES = 60
# The emulated processor can stall for seconds between a request and its reply.
WITHIN_MS = 5000


def total(sim, key):
    return sum(device[key] for device in sim.stats()["devices"])


def test_64_devices_on_5_links_with_drops_and_two_kills_are_stored_exactly_once(tmp_path):
    devices = f"count={DEVICES},history=4096,interval=2000,past=30,samples={SAMPLES},drops=3"
    with (RealStack(tmp_path, "--device", devices, "--command", "link-limit 5") as stack,
          Gateway(tmp_path, stack.bus_address) as gateway):
        sim = stack.sim
        for visits in [15, 40]:
            wait_until(lambda: total(sim, "visits") >= visits, f"{visits} visits", 300, interval=1)
            assert gateway.stop(signal.SIGKILL) == -signal.SIGKILL
            gateway.start()
        wait_until_caught_up(sim, gateway, timeout=600, interval=5)
        assert gateway.stop() == 0
        errors = sorted(map(abs, assert_exactly_once(sim, gateway, within_ms=WITHIN_MS)))
        controller = sim.stats()["stack"]
        print(f"{total(sim, 'visits')} visits, {total(sim, 'drops')} drops, {controller}; "
              f"time error: median {errors[len(errors) // 2]} ms, worst {errors[-1]} ms")
        assert len(errors) == DEVICES * SAMPLES
        assert total(sim, "drops") > 0
        assert controller["most_links"] == 5


def test_a_device_that_needs_a_bond_gives_its_history_only_with_one(tmp_path):
    with RealStack(tmp_path, "--device", "bond=1,history=4096,past=20,samples=20") as stack:
        sim = stack.sim
        with Gateway(tmp_path, stack.bus_address) as gateway:
            wait_until(lambda: "--bond" in gateway.log(), "advice to bond", 120)
        assert (sim.device()["pairings"], sim.device()["frames"]) == (0, 0)
        with Gateway(tmp_path, stack.bus_address, "--bond") as gateway:
            wait_until_caught_up(sim, gateway, timeout=120)
            assert_exactly_once(sim, gateway, within_ms=WITHIN_MS)
            assert sim.device()["pairings"] == 1 and sim.device()["encrypted"]
            sim.command("fault 1 lose-keys")
            wait_until(lambda: "lost its key" in gateway.log(), "advice on the key", 120)
            assert sim.device()["pairings"] == 1


def test_a_listed_battery_service_is_read_though_bluetoothd_reads_it_too(tmp_path):
    with RealStack(tmp_path, "--device", "service=level") as stack:
        flags = ["--allow", stack.sim.device()["address"], "--level-interval", "1s"]
        with Gateway(tmp_path, stack.bus_address, *flags) as gateway:
            wait_until(lambda: len(gateway.samples()) >= 2, "two levels", 120, interval=2)
            assert stack.sim.device()["connections"] >= 2
