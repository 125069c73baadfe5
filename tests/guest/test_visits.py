"""Boots the guest and runs inside_backlog.py there, on the real kernel and bluetoothd."""

from harness.guest import run_in_guest


def test_visits_and_bonding_lose_no_sample_on_the_real_bluetoothd(tmp_path):
    run_in_guest(tmp_path, "tests/guest/inside_backlog.py")
