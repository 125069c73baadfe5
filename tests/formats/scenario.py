"""Takes the real programs through a history that leaves something in every table of a store."""

import signal
import struct
from contextlib import ExitStack

from formats.configurations import BATTERY
from formats.fixtures import (GATEWAY_NAME, HOT_ADDRESS, in_broker, in_influxd, is_delivered,
                              mqtt_client, output, tool)
from harness.backlog import wall_ms
from harness.broker import Broker, Subscriber
from harness.gateway import Gateway
from harness.influx import Influxd
from harness.process import wait_until
from harness.sim import Simulator
from harness.webhook import Receiver

# In the order of their addresses.
DEVICES = {
    "worn": "version=4,history=16384,storage=flash,totals,interval=120000,past=1200,samples=1200,"
            "fade=1,health=97",
    "hot": "interval=200,ambient=55",
    "bank": "version=4,bank,history=4096,interval=200",
    "odd": "version=1,interval=100,samples=5,lossless",
    "level": "service=level,soc=64",
    "late": "version=2,interval=200,ambient=50",
    "coin": "cell=cr2032,history=4096,interval=14400000,past=150,samples=150",
}
ADDRESSES = {name: f"C0:BA:00:00:00:{number:02X}" for number, name in enumerate(DEVICES, 1)}
VERSION_5 = struct.pack("<BIiiHBIIiiH", 5, 9000, 3999, 2345, 8765, 6, 0, 12, 4321, 98765, 9500)


def log_rows():
    """Four hours of a 1 Ah cell, every two minutes, in which positive is charge."""
    for row in range(120):
        phase = row % 60 / 30
        volts, amps = (4.1 - phase, -1) if phase < 1 else (2.2 + phase, 1)
        yield f"{120 * row},{volts:.3f},{amps},{24 + row % 7 / 10}\n"


class Scenario(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.store = folder / "store"

    def play(self):
        """Returns what a daemon on the store has to do next."""
        flags = [word for spec in DEVICES.values() for word in ("--device", spec)]
        self.sim = self.enter_context(Simulator(self.folder, *flags))
        self.influxd = self.enter_context(Influxd(self.folder))
        self.broker = self.enter_context(Broker(self.folder))
        self.subscriber = self.enter_context(Subscriber(self.broker))
        self.receiver = self.enter_context(Receiver())
        (self.folder / "gaugeway.toml").write_text("".join(
            f'[devices."{address}"]\nalias = "{name}"\n{BATTERY if address == HOT_ADDRESS else ""}'
            for name, address in ADDRESSES.items()))

        self.deliver_and_lose()
        self.import_files()
        self.deliver_and_seal()
        self.fall_behind_and_die()
        self.check_against_the_devices()
        return self.what_is_owed()

    def start(self, names, *flags):
        self.gateway = self.enter_context(Gateway(
            self.folder, self.sim.bus_address, "--config", self.folder / "gaugeway.toml",
            "--gateway-name", GATEWAY_NAME, "--allow", ",".join(ADDRESSES[name] for name in names),
            "--influxdb-url", self.influxd.url, "--webhook-url", self.receiver.url, *flags))

    def device(self, name):
        return self.gateway.devices().get(ADDRESSES[name], {"committed": 0, "totals": None})

    def await_samples(self, name, count):
        wait_until(lambda: self.device(name)["committed"] >= count, f"{count} samples of {name}")

    def stop_in_an_outage(self):
        wait_until(lambda: is_delivered(self.gateway), "delivery")
        self.influxd.stop(signal.SIGKILL)
        self.await_samples("hot", self.device("hot")["samples"] + 5)
        assert self.gateway.stop() == 0

    def deliver_and_lose(self):
        """Only the checkpoints and the summaries will remain of these samples."""
        self.influxd.query("CREATE DATABASE telemetry")
        self.influxd.request("/write", 'battery_anomaly,device=other limit="text"', db="telemetry")
        self.start(["worn", "hot", "coin"], "--mqtt-url", self.broker.url)
        wait_until(lambda: {"replace_soon", "anomaly_started"}
                   <= {event["event"] for event in self.receiver.events()}, "two alerts")
        wait_until(lambda: self.gateway.status()["sinks"][0]["set_aside"], "InfluxDB's refusal")
        self.await_samples("worn", 1200)
        self.await_samples("coin", 150)
        self.stop_in_an_outage()
        tool("gateway", "cap", self.store, 1)

    def import_files(self):
        fading = [(cycle, 1100 - 1.5 * cycle - 0.002 * cycle ** 3) for cycle in range(1, 37, 3)]
        files = {
            "log": (["time_s,voltage_v,current_a,temperature_c\n", *log_rows()],
                    "--start", "2024-03-01T08:00:00Z", "--chemistry", "lco", "--rated-mah", 1000),
            "dated": (["cycle,capacity_mah,date\n",
                       *(f"{cycle},{mah:.1f},2023-{month:02}-15 12:00:00\n"
                         for month, (cycle, mah) in enumerate(fading, 1))], "--rated-mah", 1100),
            "undated": (["cycle,capacity_mah\n", *(f"{n},{mah:.1f}\n" for n, mah in fading[:6])],
                        "--model", "bench 1.1")}
        for name, (lines, *flags) in files.items():
            file = self.folder / f"{name}.csv"
            file.write_text("".join(lines))
            output("import", file, "--device", name, "--data-dir", self.store, *flags)

    def deliver_and_seal(self):
        self.influxd.start()
        self.start(["hot", "bank", "odd", "level"], "--mqtt-url", self.broker.url)
        self.await_samples("odd", 5)
        for fault in [f"4 raw {VERSION_5.hex()}c0ffee", "4 malformed short", "2 failed-voltage 2"]:
            self.sim.command(f"fault {fault}")
        self.await_samples("odd", 6)
        self.await_samples("level", 1)
        wait_until(lambda: self.device("bank")["totals"], "the bank's totals")
        self.stop_in_an_outage()

    def fall_behind_and_die(self):
        """MQTT has been removed, and the other two sinks fail."""
        self.receiver.status = 503
        self.sim.command("fault 3 reboot")
        self.start(["hot", "bank", "late"])
        wait_until(lambda: self.device("bank")["history"]["unknown_gaps"], "the lost history")
        wait_until(lambda: self.receiver.posts[-1].status == 503, "an alert to fail")
        for name in ["hot", "bank", "late"]:
            self.await_samples(name, self.device(name).get("samples", 0) + 5)
        self.gateway.stop(signal.SIGKILL)

    def check_against_the_devices(self):
        for name in ["hot", "bank", "late"]:
            taken = {(each["uptime_ms"], each["soc_centi_pct"], voltage_mv)
                     for each in self.sim.samples(ADDRESSES[name])
                     for voltage_mv in (each["voltage_mv"], None)}
            assert taken >= {(each["uptime_ms"], round(100 * (each["soc_pct"] or 0)),
                              each["voltage_mv"])
                             for each in self.gateway.samples("--device", name)}, name
        assert self.gateway.samples("--device", "odd")[-1]["extension"] == "c0ffee"

    def what_is_owed(self):
        """By what the servers have, and not by the store's cursors."""
        self.influxd.start()
        self.subscriber.catch_up()
        stored = {(each["device"], wall_ms(each)) for each in self.gateway.samples()}
        return {"influxdb": sorted(stored - set(in_influxd(self.influxd))),
                "mqtt": sorted(stored - set(in_broker(self.subscriber))),
                "mqtt_client": mqtt_client(self.broker),
                "alerts_sent": [event["id"] for event in self.receiver.events()],
                "next_alert": self.receiver.posts[-1].headers["Idempotency-Key"]}
