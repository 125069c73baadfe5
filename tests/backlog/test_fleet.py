"""More devices than links: the daemon visits them in turn, and loses nothing."""

import signal

from harness.backlog import assert_exactly_once, stored_samples, wait_until_caught_up
from harness.gateway import Gateway
from harness.process import wait_until
from harness.sim import Simulator


def served(sim):
    return sum(device["visits"] for device in sim.stats()["devices"])


def test_500_devices_on_5_links_with_drops_and_two_kills_are_stored_exactly_once(tmp_path):
    devices = "count=500,history=4096,interval=500,past=60,samples=100,drops=2"
    with (Simulator(tmp_path, "--device", devices, "--command", "link-limit 5",
                    "--delay-scale", "0.01") as sim,
          Gateway(tmp_path, sim.bus_address, "--max-devices", "500") as gateway):
        for visits in [150, 400]:
            wait_until(lambda: served(sim) >= visits, f"{visits} visits", 240, interval=0.5)
            gateway.stop(signal.SIGKILL)
            gateway.start()
        wait_until_caught_up(sim, gateway)
        assert gateway.stop() == 0
        errors = sorted(map(abs, assert_exactly_once(sim, gateway)))
        print(f"time error: median {errors[len(errors) // 2]} ms, worst {errors[-1]} ms")
        assert len(errors) == 50_000
        assert sum(device["drops"] for device in sim.stats()["devices"]) > 20
        for device in gateway.devices().values():
            assert (device["malformed"], device["history"]["missed"]) == (0, 0)


def test_old_devices_keep_their_links_among_visited_ones(tmp_path):
    with (Simulator(tmp_path, "--device", "count=2,interval=100",
                    "--device", "count=12,history=4096,interval=100,past=20,samples=60",
                    "--command", "link-limit 4") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        wait_until_caught_up(sim, gateway, range(3, 15))
        for number in [1, 2]:
            wait_until(lambda: len(sim.uptimes(number)) > 10, "an old device to stream")
            sim.command(f"pause {number}")
        assert gateway.stop() == 0
        assert_exactly_once(sim, gateway, range(3, 15))
        stored = stored_samples(gateway)
        for number in [1, 2]:
            old = sim.device(number)
            assert old["connections"] == 1
            assert [each["uptime_ms"] for each in stored[old["address"]]] == sim.uptimes(number)


def test_two_adapters_share_the_visits(tmp_path):
    keys = "history=4096,interval=100,past=20,samples=50"
    with (Simulator(tmp_path, "--adapters", "2", "--command", "link-limit 2",
                    "--device", f"count=3,adapters=0,{keys}",
                    "--device", f"count=3,adapters=1,{keys}",
                    "--device", f"count=6,{keys}") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        wait_until_caught_up(sim, gateway)
        assert_exactly_once(sim, gateway)


def test_hostile_devices_are_reported_and_delay_no_other(tmp_path):
    faults = ["malformed", "endless", "invents", "mute", "claims-more"]
    keys = "history=4096,interval=100,past=20"
    hostile = [word for fault in faults for word in ["--device", f"{keys},faults=history-{fault}"]]
    with (Simulator(tmp_path, *hostile, "--device", f"count=10,samples=60,{keys}",
                    "--command", "link-limit 4") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        wait_until_caught_up(sim, gateway, range(6, 16), timeout=60)
        assert_exactly_once(sim, gateway, range(6, 16))
        for number in [1, 2, 3]:
            address = sim.device(number)["address"]
            wait_until(lambda: gateway.devices()[address]["problem"], f"a report on {address}")
        assert gateway.stop() == 0
