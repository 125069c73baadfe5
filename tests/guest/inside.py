"""The tests that need the real Bluetooth stack. test_bluetoothd.py runs them in the guest."""

import json
import signal

import pytest

from harness.gateway import Gateway
from harness.guest import RealStack
from harness.recovery import DEVICES, EVERY, RecoveryCases, Rig, device_options

INTERVAL_MS = 2000


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    with RealStack(folder, *device_options(INTERVAL_MS)) as stack:
        with Gateway(folder, stack.bus_address) as gateway:
            yield Rig(stack, gateway, INTERVAL_MS)


class TestRealBluetoothd(RecoveryCases):
    def test_scan_lists_every_device(self, rig):
        done = rig.gateway.cli("scan", "--timeout", "5", "--json")
        assert len(json.loads(done.stdout)["devices"]) == DEVICES

    def test_a_restarted_bus_is_joined_again(self, rig):
        rig.gateway.start()
        rig.expect_recovery(EVERY, "a restart")
        rig.stack.bus.stop(signal.SIGKILL)
        rig.stack.bluetoothd.stop()
        rig.expect_problem("system bus")
        rig.stack.start_bus()
        rig.stack.start_bluetoothd()
        rig.expect_recovery(EVERY, "a killed bus")

    def test_doctor_reads_the_kernel_and_the_adapter(self, rig):
        report = rig.gateway.cli("doctor").stdout
        assert "The kernel supports Bluetooth" in report
        assert "0 receive and 0 transmit errors" in report
