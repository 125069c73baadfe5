"""Runs gaugeway-sim. docs/simulator.md lists its arguments and commands."""

import itertools
import json
import socket

from harness.process import BIN, Process, clean_environment, wait_until

_numbers = itertools.count(1)


class Simulator(Process):
    """`gaugeway-sim bluez ARGS...` on a private bus, ready once constructed."""

    def __init__(self, tmp_path, *args, mode="bluez"):
        name = f"sim-{next(_numbers)}"
        self.control_path = tmp_path / f"{name}.sock"
        super().__init__([BIN / "gaugeway-sim", mode, "--control", self.control_path, *args],
                         tmp_path / f"{name}.log")
        try:
            wait_until(lambda: "ready" in self.log().splitlines() or not self.running(),
                       "the simulator to be ready", interval=0.02)
            assert self.running(), self.log()
        except BaseException:
            self.stop()
            raise
        self.bus_address = next((line[4:] for line in self.log().splitlines()
                                 if line.startswith("bus ")), None)

    def environment(self, **extra):
        """For a program that is to take the simulator's bus for the system bus."""
        return clean_environment(DBUS_SYSTEM_BUS_ADDRESS=self.bus_address, **extra)

    def ask(self, text):
        """Returns the whole answer, be it "ok ..." or "error ..."."""
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(60)
            control.connect(str(self.control_path))
            control.sendall(text.encode() + b"\n")
            with control.makefile() as answers:
                return answers.readline().rstrip("\n")

    def command(self, text):
        """Returns what follows "ok", and fails the test on any other answer."""
        status, _, detail = self.ask(text).partition(" ")
        assert status == "ok", f"{text}: {status} {detail}"
        return detail

    def stats(self):
        """{"devices": [one dict for each], "stack": {...}}"""
        return json.loads(self.command("stats"))

    def device(self, number=1):
        """The statistics of one device, counted from 1."""
        return self.stats()["devices"][number - 1]

    def samples(self, device=1):
        """Every sample taken, in order: dicts of number, boot, uptime_ms, voltage_mv and more."""
        return json.loads(self.command(f"samples {device}"))

    def uptimes(self, device=1):
        """Of the samples that the device has sent whole, in order."""
        return json.loads(self.command(f"uptimes {device}"))
