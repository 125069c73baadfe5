"""The radio's recovery cases, run alike on the stand-in for BlueZ and on the real bluetoothd.

They share one daemon and run in order. The fixture `rig` gives them a Rig.
"""

import signal
import time

from harness.process import wait_until

DEVICES = 16
EVERY = range(1, DEVICES + 1)
RECOVERY_S = 30
PATIENCE_S = 120


def address(number):
    return f"C0:BA:00:00:00:{number:02X}"


def device_options(interval_ms):
    """Device 15 is known only by its name, and 16 only by its service."""
    common = f"interval={interval_ms}"
    return ["--device", f"{common},count={DEVICES - 2}", "--device", f"{common},faults=no-uuid",
            "--device", f"{common},faults=no-name"]


class Rig:
    def __init__(self, stack, gateway, interval_ms):
        self.stack = stack
        self.sim = stack.sim
        self.gateway = gateway
        self.interval_ms = interval_ms

    def wait(self, condition, what):
        return wait_until(condition, what, PATIENCE_S, interval=0.5)

    def wait_for_devices(self, numbers, condition, what):
        def holds():
            devices = self.sim.stats()["devices"]
            return all(condition(number, devices[number - 1]) for number in numbers)
        self.wait(holds, what)

    def connections(self):
        return [device["connections"] for device in self.sim.stats()["devices"]]

    def stored(self):
        """The uptimes in the store, by device number."""
        samples = self.gateway.samples()
        numbers = {device["name"]: int(key[-2:], 16)
                   for key, device in self.gateway.devices().items()}
        uptimes = {number: [] for number in EVERY}
        for sample in samples:
            uptimes[numbers[sample["device"]]].append(sample["uptime_ms"])
        return uptimes

    def wait_for_store(self, numbers):
        """Until the store has, of each device, the latest sample that it has sent."""
        latest = {number: self.sim.uptimes(number)[-1] for number in numbers}

        def caught_up():
            stored = self.stored()
            return all(max(stored[n], default=-1) >= latest[n] for n in numbers) and stored
        return self.wait(caught_up, "the samples to be stored")

    def expect_recovery(self, numbers, what):
        """Call it as the cause clears."""
        started, waited = time.monotonic(), self.stack.waited_s()
        before = self.sim.stats()["devices"]
        self.wait_for_devices(
            numbers, lambda number, now: now["subscribed"]
            and now["delivered"] > before[number - 1]["delivered"], f"packets after {what}")
        waited = self.stack.waited_s() - waited
        print(f"\n{what}: {len(numbers)} sending after {time.monotonic() - started:.1f} s")
        assert waited <= RECOVERY_S
        self.wait_for_store(numbers)

    def expect_problem(self, text):
        self.wait(lambda: text in self.gateway.cli("status").stdout, f"status to say {text!r}")


class RecoveryCases:
    def test_sixteen_devices_are_followed_at_once(self, rig):
        rig.expect_recovery(EVERY, "the start")
        devices = rig.gateway.devices()
        assert {key: each["link"]["state"] for key, each in devices.items()} == {
            address(number): "streaming" for number in EVERY}
        assert devices[address(15)]["name"] == "iBattery-00000F"

    def test_a_dropped_link_is_remade(self, rig):
        rig.sim.command("fault 1 drop")
        rig.expect_recovery([1], "a dropped link")

    def test_a_silent_link_is_remade(self, rig):
        rig.sim.command("fault 2 stall")
        rig.expect_recovery([2], "a silent link")

    def test_handles_that_move_on_a_link_are_followed(self, rig):
        rig.sim.command("fault 3 move-handles")
        rig.expect_recovery([3], "handles moved on a link")

    def test_handles_that_move_while_a_device_is_away_are_found(self, rig):
        for command in "fault 4 vanish", "fault 4 move-handles", "clear 4 vanish":
            rig.sim.command(command)
        rig.expect_recovery([4], "handles moved between links")

    def test_devices_that_will_not_connect_hold_up_no_other_and_return(self, rig):
        for command in "fault 5 ignore", "fault 5 drop", "fault 6 refuse", "fault 6 drop":
            rig.sim.command(command)

        def both_failing():
            devices = rig.gateway.devices()
            return all(devices[address(n)]["link"]["failures"] >= 3 for n in (5, 6))
        rig.wait(both_failing, "failed attempts")
        rig.sim.command("fault 7 drop")
        rig.expect_recovery([7], "a dropped link beside two devices that will not connect")
        rig.sim.command("clear 5")
        rig.sim.command("clear 6")
        rig.expect_recovery([5, 6], "refused connections")

    def test_at_mtu_23_every_packet_is_stored_whole_and_once(self, rig):
        small = {8: "mtu23-cut", 9: "mtu23-none"}
        for number, fault in small.items():
            rig.sim.command(f"fault {number} {fault}")
        rig.expect_recovery(list(small), "MTU 23")
        sent = {number: len(rig.sim.uptimes(number)) for number in small}
        rig.wait_for_devices(small, lambda number, now: now["delivered"] >= sent[number] + 8,
                             "eight packets")
        stored = rig.wait_for_store(small)
        for number in small:
            first = rig.sim.uptimes(number)[sent[number]]
            since = [uptime for uptime in stored[number] if uptime >= first]
            assert len(since) >= 8
            assert since == [first + i * rig.interval_ms for i in range(len(since))]
            device = rig.gateway.devices()[address(number)]
            assert (device["link"]["mtu"], device["malformed"]) == (23, 0)
            samples = rig.gateway.samples("--device", address(number))
            assert all(sample["coulomb_mah"] > 0 for sample in samples)

    def test_a_malformed_packet_is_counted_and_the_link_stays(self, rig):
        for kind in "version", "short", "long":
            rig.sim.command(f"fault 10 malformed {kind}")
        rig.wait(lambda: rig.gateway.devices()[address(10)]["malformed"] == 3, "the count")

    def test_the_other_devices_lost_nothing_meanwhile(self, rig):
        bystanders = range(10, DEVICES + 1)
        stored = rig.wait_for_store(bystanders)
        for number in bystanders:
            assert rig.sim.device(number)["connections"] == 1
            assert stored[number] == rig.sim.uptimes(number)[:len(stored[number])]

    def test_a_powered_off_adapter_is_switched_on(self, rig):
        before = rig.connections()
        rig.stack.power_off()
        rig.expect_recovery(EVERY, "a powered-off adapter")
        assert all(now > then for now, then in zip(rig.connections(), before))

    def test_a_missing_adapter_is_reported_and_picked_up(self, rig):
        rig.sim.command("adapter remove")
        rig.expect_problem("no Bluetooth adapter")
        rig.sim.command("adapter add")
        rig.expect_recovery(EVERY, "a missing adapter")

    def test_a_killed_bluetoothd_is_reported_and_its_successor_used(self, rig):
        rig.stack.kill_bluetoothd()
        rig.expect_problem("systemctl restart bluetooth")
        rig.wait_for_devices(EVERY, lambda _, now: not now["connected"], "the links to end")
        rig.stack.start_bluetoothd()
        rig.expect_recovery(EVERY, "a killed bluetoothd")

    def test_a_new_daemon_adopts_the_links_of_a_killed_one(self, rig):
        connections = rig.connections()
        rig.gateway.stop(signal.SIGKILL)
        rig.wait_for_devices(EVERY, lambda _, now: not now["subscribed"], "BlueZ to notice")
        rig.gateway.start()
        rig.expect_recovery(EVERY, "a killed daemon")
        assert rig.connections() == connections

    def test_a_clean_stop_keeps_the_last_packet_and_none_is_doubled_or_invented(self, rig):
        assert rig.gateway.stop() == 0
        assert not any(device["subscribed"] for device in rig.sim.stats()["devices"])
        for number, stored in rig.stored().items():
            sent = rig.sim.uptimes(number)
            assert stored == sorted(set(stored) & set(sent))
            assert stored[-1] == sent[-1]
