"""Wake-ups with no device in range."""

import time

from rig import Accounts, rig
from harness.broker import Broker
from harness.influx import Influxd
from harness.process import free_port

SETTLE_S = 10


def wake_ups(seconds: float) -> list[str]:
    with rig() as running:
        influx = ["--influxdb-url", running.enter_context(Influxd(running.folder())).url]
        broker = ["--mqtt-url", running.enter_context(Broker(running.folder())).url]
        nobody = f"127.0.0.1:{free_port()}"
        # With no alert to post, the webhook's server is never asked.
        webhook = ["--webhook-url", f"http://{nobody}/"]
        cases = {"None": [], "InfluxDB": influx,
                 "InfluxDB, MQTT and a webhook": influx + broker + webhook,
                 "The same, with the servers down": ["--influxdb-url", f"http://{nobody}",
                                                     "--mqtt-url", f"mqtt://{nobody}", *webhook]}
        daemons = [running.daemon(running.simulator("--command", "fault all vanish"), *flags)
                   for flags in cases.values()]
        accounts = [Accounts(daemon.process.child.pid) for daemon in daemons]
        time.sleep(SETTLE_S)
        before = [each.wake_ups() for each in accounts]
        time.sleep(seconds)
        rates = [(each.wake_ups() - first) / seconds for each, first in zip(accounts, before)]
        sizes = [each.megabytes() for each in accounts]
        for daemon in daemons:
            assert not daemon.devices(), "a device was in range"
    return ["| Sinks | Wake-ups a second | Resident MB |", "|---|---|---|",
            *(f"| {case} | {rate:.2f} | {size:.1f} |"
              for case, rate, size in zip(cases, rates, sizes))]
