"""Boots the guest and runs inside.py there, on the real kernel and bluetoothd."""

from harness.guest import run_in_guest


def test_the_daemon_recovers_from_every_fault_on_the_real_bluetoothd(tmp_path):
    run_in_guest(tmp_path, "tests/guest/inside.py")
