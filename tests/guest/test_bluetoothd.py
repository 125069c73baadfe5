"""Boots the guest and runs inside.py there, on the real kernel and bluetoothd."""

import os
import platform
import re
import shutil

import pytest

from harness.process import BIN, ROOT, Process


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the guest runs this machine's programs")
def test_the_daemon_recovers_from_every_fault_on_the_real_bluetoothd(tmp_path):
    assert shutil.which("qemu-system-x86_64"), "run scripts/packages.sh test"
    command = [ROOT / "tests/guest/boot", "/usr/bin/python3", "-m", "pytest", "-xvs", "--color=no",
               "tests/guest/inside.py"]
    # Unlike the product, apt needs the user's proxy settings.
    environment = {**os.environ, "GAUGEWAY_TEST_BIN": str(BIN)}
    with Process(command, tmp_path / "console.log", env=environment) as guest:
        status = guest.child.wait(1400)
        print(guest.log())
        assert status == 0
        assert re.search(r"= \d+ passed in ", guest.log())
