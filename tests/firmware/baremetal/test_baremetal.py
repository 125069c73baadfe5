"""The gauge on emulated microcontrollers: the same answers as on the host, within its budgets."""

import csv
import io
import struct
import subprocess
from decimal import ROUND_HALF_UP, Decimal

import pytest

from baremetal import CORTEX_M4, RV32, Reading, extremes, life_of_a_cell, replay
from harness.process import BIN, DATA

HOST = [str(BIN.parent / "tests/bin/gauge_replay")]
DRIVE = DATA / "drive/panasonic_18650pf/Cycle1_-20C.csv"
GAUGES = ["table", "coulomb", "model", "bank"]
FULL, EMPTY, LEARNED, GAP = 0x08, 0x10, 0x40, 0x100

on_each_target = pytest.mark.parametrize("target", [CORTEX_M4, RV32], ids=lambda t: t.preset)
needs_data = pytest.mark.skipif(not DRIVE.exists(), reason=f"needs {DRIVE}")


@pytest.fixture(scope="module", autouse=True)
def images():
    CORTEX_M4.build()
    RV32.build()


def nearest(number):
    """As C rounds: halves go away from zero."""
    return int(Decimal(number).to_integral_value(ROUND_HALF_UP))


def drive():
    with open(DRIVE) as file:
        for row in csv.DictReader(file):
            yield Reading(*(nearest(float(row[name]) * scale) for name, scale in [
                ("time_s", 1e3), ("voltage_v", 1e3), ("current_a", 1e6), ("temperature_c", 1e2)]))


def reports(output, gauge):
    """The flags, state of charge and mode after each reading."""
    return list(struct.iter_unpack("<I24xH2xH34x", output))[GAUGES.index(gauge)::len(GAUGES)]


@on_each_target
@pytest.mark.parametrize("readings", [life_of_a_cell, extremes,
                                      pytest.param(drive, marks=needs_data)])
def test_the_output_is_the_hosts_bit_for_bit(tmp_path, target, readings):
    expected = replay(HOST, readings(), tmp_path).output
    actual = replay(target.replay_command(), readings(), tmp_path)
    assert len(reports(expected, "bank")) == len(list(readings()))
    assert actual.output == expected
    assert actual.costs["known"].most_instructions == pytest.approx(1010, abs=15)
    if target is CORTEX_M4:
        assert actual.costs["model"].most_instructions <= 10_000


def test_the_synthetic_readings_reach_every_mode_and_the_main_events(tmp_path):
    output = replay(HOST, life_of_a_cell(), tmp_path).output
    rows = [row for gauge in GAUGES for row in reports(output, gauge)]
    assert {mode for _, _, mode in rows} == {0, 1, 2, 3}
    for event in [FULL, EMPTY, LEARNED, GAP]:
        assert any(flags & event for flags, _, _ in rows), hex(event)


@needs_data
def test_a_microcontroller_gives_what_gaugeway_sim_replay_prints(tmp_path):
    printed = subprocess.check_output(
        [BIN / "gaugeway-sim", "replay", DRIVE, "--profile", "panasonic_18650pf"], text=True)
    output = replay(CORTEX_M4.replay_command(), drive(), tmp_path).output
    assert ([soc for _, soc, _ in reports(output, "model")]
            == [round(100 * float(row["soc_pct"])) for row in csv.DictReader(io.StringIO(printed))])


@pytest.mark.parametrize("image, most_flash, most_ram",
                         [("footprint_base", 4800, 148), ("footprint_model", 9000, 400)])
def test_the_footprint_is_within_its_budget(image, most_flash, most_ram):
    flash, ram = CORTEX_M4.flash_and_ram(image)
    assert most_flash / 2 < flash <= most_flash
    assert 0 < ram <= most_ram


@on_each_target
def test_no_image_or_library_has_floating_point_or_a_heap(target):
    libraries = list(target.image("").parents[1].rglob("lib*.a"))
    assert {"libgaugeway_gauge.a", "libgaugeway_drivers.a"} <= {file.name for file in libraries}
    for file in [target.image("footprint_base"), target.image("footprint_model"), *libraries]:
        assert target.forbidden_symbols(file) == [], file


@on_each_target
def test_that_check_finds_floating_point_and_a_heap_where_they_are(tmp_path, target):
    machine = ["-march=rv32imac", "-mabi=ilp32"] if target is RV32 else ["-mcpu=cortex-m4"]
    source = ("void* malloc(__SIZE_TYPE__);"
              "void* f(int i, float x, double y) { return malloc(y < 1 ? (int)(x * i) : 1); }")
    subprocess.run([target.tools + "gcc", *machine, "-c", "-x", "c", "-", "-o", tmp_path / "f.o"],
                   input=source, text=True, check=True)
    # The comparison, two conversions, the product, and malloc.
    assert len(target.forbidden_symbols(tmp_path / "f.o")) == 5
