"""The real Bluetooth stack in the guest that tests/guest/boot makes, and the way into it."""

import os
import platform
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness.process import BIN, ROOT, Process, clean_environment, wait_until
from harness.sim import Simulator

BUS_SOCKET = Path("/run/dbus/system_bus_socket")


def run_in_guest(folder, *selection):
    """Boots the guest, and fails unless the tests that pytest selects there pass."""
    if platform.machine() != "x86_64":
        pytest.skip("the guest runs this machine's programs")
    assert shutil.which("qemu-system-x86_64"), "run scripts/packages.sh test"
    command = [ROOT / "tests/guest/boot", "/usr/bin/python3", "-m", "pytest", "-xvs", "--color=no",
               *selection]
    # Unlike the product, apt needs the user's proxy settings.
    environment = {**os.environ, "GAUGEWAY_TEST_BIN": str(BIN)}
    with Process(command, folder / "console.log", env=environment) as guest:
        status = guest.child.wait(1400)
        print(guest.log())
        assert status == 0
        assert re.search(r"= \d+ passed in ", guest.log())


class RealStack:
    """Debian's system bus and bluetoothd, over the kernel and gaugeway-sim's controller."""

    bus_address = f"unix:path={BUS_SOCKET}"

    def __init__(self, folder, *devices):
        assert Path("/boot/job").exists(), "run this through tests/guest/boot"
        # The keys and caches of an earlier stack in this guest.
        for adapter in Path("/var/lib/bluetooth").glob("*:*"):
            shutil.rmtree(adapter)
        self.folder = folder
        self.env = clean_environment(DBUS_SYSTEM_BUS_ADDRESS=self.bus_address)
        self.start_bus()
        self.start_bluetoothd()
        self.sim = Simulator(folder, *devices, mode="vhci")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.bluetoothd, self.sim, self.bus:
            process.__exit__()

    def start_bus(self):
        BUS_SOCKET.unlink(missing_ok=True)
        self.bus = Process(["dbus-daemon", "--system", "--nofork", "--nopidfile", "--nosyslog",
                            "--print-address"], self.folder / "bus.log")
        self.bus.wait_for_log("guid=")

    def start_bluetoothd(self):
        self.bluetoothd = Process(["/usr/libexec/bluetooth/bluetoothd", "--nodetach"],
                                  self.folder / "bluetoothd.log", self.env)

    def kill_bluetoothd(self):
        assert self.bluetoothd.stop(signal.SIGKILL) == -signal.SIGKILL, "it had crashed already"

    def power_off(self):
        subprocess.run(["dbus-send", "--system", "--print-reply", "--dest=org.bluez",
                        f"/org/bluez/{self._adapter()}", "org.freedesktop.DBus.Properties.Set",
                        "string:org.bluez.Adapter1", "string:Powered", "variant:boolean:false"],
                       env=self.env, check=True, stdout=subprocess.DEVNULL)

    @staticmethod
    def _adapter():
        folder = Path("/sys/class/bluetooth")
        return wait_until(lambda: min(folder.glob("hci?"), default=None), "an adapter").name

    @staticmethod
    def waited_s():
        """A clock that stands still while the emulated processor is busy, as it is for long on a
        loaded host."""
        return float(Path("/proc/uptime").read_text().split()[1])
