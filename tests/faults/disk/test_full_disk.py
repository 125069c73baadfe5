"""The real daemon on a small file system that really fills up."""

import ctypes
import errno
import signal
import subprocess

import pytest
from harness.gateway import Gateway
from harness.process import BIN, Process, clean_environment, wait_until
from harness.sim import Simulator

CLONE_NEWNS = 0x20000


@pytest.fixture
def disk(tmp_path):
    """The store's folder as a tmpfs, which only this process and its children see."""
    if ctypes.CDLL(None).unshare(CLONE_NEWNS) != 0:
        pytest.skip("a private mount needs root")
    folder = tmp_path / "store"
    folder.mkdir()
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder], check=True)
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with open(disk / "ballast", "ab", buffering=0) as ballast, pytest.raises(OSError) as error:
        while True:
            ballast.write(bytes(4096))
    assert error.value.errno == errno.ENOSPC


def wait_until_refused(gateway):
    assert "disk is full" in wait_until(lambda: gateway.status()["store"]["problem"], "a problem")


def start_on_a_full_disk(gateway):
    """It may run on or exit, but it must name the cause."""
    command = [BIN / "gaugeway", "run", "--data-dir", gateway.data_dir, *gateway.flags]
    with Process(command, gateway.folder / "full.log", clean_environment(**gateway.env)) as daemon:
        daemon.wait_for_log("disk is full")
        assert daemon.stop() in (0, 1)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_daemon_that_ends_on_a_full_disk_leaves_a_whole_store(tmp_path, disk, how):
    with Simulator(tmp_path, "--device", "interval=50,history=65536") as sim:
        gateway = Gateway(tmp_path, sim.bus_address)
        gateway.flags[1] = "50ms"
        fill(disk)
        start_on_a_full_disk(gateway)
        (disk / "ballast").unlink()
        with gateway:
            wait_until(gateway.samples, "a commit")
            fill(disk)
            wait_until_refused(gateway)
            committed = gateway.samples()
            assert gateway.stop(how) != 0
            fill(disk)
            assert gateway.samples()[:len(committed)] == committed
            start_on_a_full_disk(gateway)

            (disk / "ballast").unlink()
            gateway.start()
            taken = sim.device()["samples"]
            wait_until(lambda: len(gateway.samples()) > taken, "the samples that had to wait")
            assert gateway.stop() == 0
            stored = gateway.samples()
            assert stored[:len(committed)] == committed
            assert ([each["uptime_ms"] for each in stored]
                    == [each["uptime_ms"] for each in sim.samples()[:len(stored)]])
            assert "is intact" in gateway.cli("doctor").stdout
