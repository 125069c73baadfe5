"""Checks a gateway's store against what the simulator's devices took."""

from collections import defaultdict
from datetime import datetime

from harness.process import wait_until


def wall_ms(sample):
    return round(datetime.fromisoformat(sample["time"]).timestamp() * 1000)


def stored_samples(gateway):
    """Each device's committed samples in order, by address."""
    addresses = {device["name"]: address for address, device in gateway.devices().items()}
    stored = defaultdict(list)
    for sample in gateway.samples():
        stored[addresses[sample["device"]]].append(sample)
    return stored


def _chosen(sim, numbers):
    """{position from 1: statistics}"""
    devices = dict(enumerate(sim.stats()["devices"], 1))
    return {number: devices[number] for number in numbers or devices}


def wait_until_caught_up(sim, gateway, numbers=None, timeout=240, interval=0.5):
    """Until the devices, which need `samples=N`, have finished and as many are committed."""
    behind = {}

    def caught_up():
        stored = gateway.devices()
        behind.clear()
        for device in _chosen(sim, numbers).values():
            committed = stored.get(device["address"], {}).get("committed", 0)
            if not device["finished"] or committed < device["samples"]:
                behind[device["address"]] = f"{committed} of {device['samples']}"
        return not behind

    try:
        wait_until(caught_up, "every sample to be committed", timeout, interval=interval)
    except BaseException:
        print(f"{len(behind)} devices are behind:", list(behind.items())[:10])
        for address in list(behind)[:3]:
            print(gateway.devices().get(address))
        print(gateway.log()[-3000:])
        raise


def assert_exactly_once(sim, gateway, numbers=None, within_ms=1000):
    """Every sample taken is stored once, in order, with its values and its time.

    A time is as good as half the round trip of a request, which a loaded host stretches.
    Returns each sample's error in ms.
    """
    stored = stored_samples(gateway)
    errors = []
    for number, device in _chosen(sim, numbers).items():
        address, taken = device["address"], sim.samples(number)
        assert taken, address
        assert ([(each["uptime_ms"], round(each["voltage_v"] * 1000)) for each in stored[address]]
                == [(each["uptime_ms"] % 2**32, each["voltage_mv"]) for each in taken]), address
        times = [wall_ms(each) for each in stored[address]]
        assert times == sorted(set(times)), address
        off = [time - each["wall_ms"] for time, each in zip(times, taken)]
        assert max(map(abs, off)) <= within_ms, (address, off)
        errors += off
    return errors
