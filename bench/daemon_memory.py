"""Resident memory through an outage and through reconnects."""

import time
from typing import Any

from rig import Accounts, await_subscriptions, points, rig, total
from harness.influx import Influxd
from harness.process import wait_until

SAMPLES_AN_HOUR = 1800


def row(moment: str, accounts: Accounts) -> str:
    sizes = " | ".join(f"{accounts.megabytes(key):.1f}" for key in ("VmRSS", "VmHWM", "RssAnon"))
    return f"| {moment} | {sizes} | {accounts.descriptors()} |"


def head(title: str) -> list[str]:
    return [f"| {title} | Resident MB | Peak so far | Not from files | Descriptors |",
            "|---|---|---|---|---|"]


def browse(gateway: Any) -> None:
    """Asks what the page asks for the fleet, and for one device."""
    page = gateway.page()
    assert page.ask("/").status == 200
    page.api("fleet")
    device = next(iter(gateway.devices().values()))["name"]
    for route in "samples", "cycles", "anomalies", "fade":
        page.api(route, device=device)


def outage(devices: int, hours: float) -> list[str]:
    """Samples 2 s apart on the devices' clocks, as fast as the daemon takes them."""
    each = round(hours * SAMPLES_AN_HOUR)
    table = head(f"{devices} devices, {devices * each:,} samples")
    with rig() as running:
        influxd = Influxd(running.folder())
        simulator = running.simulator("--delay-scale", "0", "--command", "pause all",
                                      "--device", f"count={devices},speed=max,samples={each}")
        gateway = running.daemon(simulator, "--influxdb-url", influxd.url)
        accounts = Accounts(gateway.process.child.pid)
        await_subscriptions(simulator, devices, gateway.process)
        table.append(row("Connected", accounts))
        simulator.command("resume all")
        for quarter in 1, 2, 3, 4:
            wait_until(lambda: 4 * total(simulator, "delivered") >= quarter * devices * each,
                       "the samples", 3600, 0.5)
            table.append(row(f"{hours * quarter / 4:g} h without InfluxDB", accounts))
        running.enter_context(influxd)
        wait_until(lambda: points(influxd, "telemetry") == devices * each, "the backlog", 3600, 5)
        table.append(row("All of it delivered", accounts))
        browse(gateway)
        table.append(row("The page has been used", accounts))
    return table


def reconnects(times: int) -> list[str]:
    devices = 50
    table = head(f"{devices} devices")
    with rig() as running:
        influxd = running.enter_context(Influxd(running.folder()))
        simulator = running.simulator("--delay-scale", "0",
                                      "--device", f"count={devices},interval=500")
        gateway = running.daemon(simulator, "--influxdb-url", influxd.url)
        accounts = Accounts(gateway.process.child.pid)
        await_subscriptions(simulator, devices, gateway.process)
        wait_until(lambda: points(influxd, "telemetry") > 10 * devices, "a whole batch", 60, 1)
        table.append(row("No reconnect", accounts))
        rounds = times // devices
        for done in range(1, rounds + 1):
            simulator.command("fault all drop")
            before = [device["notifications"] for device in simulator.stats()["devices"]]
            wait_until(lambda: all(device["notifications"] > count for device, count
                                   in zip(simulator.stats()["devices"], before)), "new links")
            if done in (rounds // 2, rounds):
                # The last packets are on their way.
                time.sleep(0.5)
                made = total(simulator, "connections") - devices
                table.append(row(f"{made:,} reconnects", accounts))
    return table
