"""Boots the guest and runs inside_guest.py there."""

import os
import platform
import re

import pytest

from harness.process import BIN, ROOT, Process


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the guest runs this machine's programs")
def test_the_real_bluetoothd_bonds_as_the_stand_in_does(tmp_path):
    command = [ROOT / "tests/guest/boot", "/usr/bin/python3", "-m", "pytest", "-xv", "--color=no",
               "--tb=short", "tests/sim/inside_guest.py"]
    with Process(command, tmp_path / "console.log",
                 env={**os.environ, "GAUGEWAY_TEST_BIN": str(BIN)}) as guest:
        assert guest.child.wait(550) == 0, guest.log()
        assert re.search(r"= 4 passed in ", guest.log())
