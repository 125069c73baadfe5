"""The bonding cases on the real bluetoothd. Run it through tests/guest/boot."""

import pytest

from bonding_cases import DEVICES, BondingCases
from harness.guest import RealStack


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    with RealStack(tmp_path_factory.mktemp("real"), *DEVICES) as stack:
        yield stack.sim


@pytest.fixture
def bus_address():
    return RealStack.bus_address


class TestRealBluetoothd(BondingCases):
    pass
