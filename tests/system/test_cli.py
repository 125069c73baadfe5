"""The command line, as scripts rely on it."""

import csv
import io
import json
import subprocess

import pytest

from harness.gateway import Gateway, cli
from harness.process import BIN, clean_environment, wait_until
from harness.sim import Simulator

V3 = "03 d5670100 fb0c0000 34090000 1027 01 00000000 00000000 14000000 f0550000"
HOSTILE = '=cmd,"x"\x1b[2J\n y'
HOSTILE_NAME = '=cmd,"x"?[2J? y-000002'


def decode(text):
    done = cli("decode", stdin=text)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A stopped gateway that has 50 samples of a v1 device, and 50 of one with a hostile name."""
    folder = tmp_path_factory.mktemp("stored")
    name = "".join(f"%{byte:02X}" for byte in HOSTILE.encode())
    with Simulator(folder, "--device", "version=1,samples=50,speed=max",
                   "--device", f"name={name},samples=50,speed=max") as sim:
        with Gateway(folder, sim.bus_address) as gateway:
            wait_until(lambda: gateway.status()["store"]["samples"] == 100, "100 samples")
    return gateway


def test_decode_gives_the_influxdb_fields_with_their_types():
    [packet] = decode(V3)
    expected = {"voltage_v": 3.323, "voltage_mv": 3323, "temperature_c": 23.56, "soc_pct": 100.0,
                "current_ma": 0.2, "coulomb_mah": 220.0, "soh_pct": None, "power_state": 1,
                "status_flags": 0, "cycle_count": 0, "uptime_ms": 92117, "version": 3,
                "extension": None}
    assert packet == expected
    assert list(map(type, packet.values())) == list(map(type, expected.values()))


def test_decode_names_the_cause_of_each_bad_line_and_goes_on():
    cut = V3.replace(" ", "")[:40]
    *errors, good = decode("\n".join([cut, "00" * 20, "zz", "0" * 10**6, "", f"0x{V3.upper()}\r"]))
    causes = ["truncated", "not taken a sample", "not hex", "longer than"]
    for cause, line in zip(causes, errors, strict=True):
        assert cause in line["error"]
    assert good["voltage_mv"] == 3323


@pytest.mark.parametrize("words", [
    [], ["fly"], ["analytics"], ["run", "--speed"], ["health", "--window", "soon"],
    ["export", "--format", "xml"], ["scan", "--timeout", "-1"], ["rul", "--eol-threshold", "400"],
    ["run", "--influx-token", "s3cret"], ["run", "--influx-token=s3cret"], ["run", "s3cret"]])
def test_wrong_usage_exits_2_and_echoes_no_secret(words):
    done = cli(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--help" in done.stderr
    assert "s3cret" not in done.stderr


def test_a_wrong_setting_stops_start_up_with_its_line_and_remedy(tmp_path):
    config = tmp_path / "gaugeway.toml"
    config.write_text('\ncomit_interval = "5s"\n')
    done = cli("run", "--config", config, "--data-dir", tmp_path / "store")
    assert done.returncode == 1
    assert f"{config}:2" in done.stderr and "commit_interval" in done.stderr
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("verb", ["health", "rul", "cycles", "anomalies", "status"])
def test_a_query_with_no_store_answers_and_creates_nothing(tmp_path, verb):
    done = cli(verb, "--json", "--data-dir", tmp_path / "none")
    assert done.returncode == 0
    assert json.loads(done.stdout)["devices"] == []
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize("verb", ["health", "rul", "cycles", "anomalies"])
def test_the_ibattery_gateway_spelling_gives_the_same_answer(stored, verb):
    flags = ["--device", "iBattery-000001", "--window", "30", "--eol-threshold", "70"]
    assert stored.json("--debug", "analytics", verb, *flags) == stored.json(verb, *flags)


def test_a_device_is_chosen_by_name_or_address_and_an_unknown_one_fails(stored):
    for verb in ["status", "health"]:
        by_address = stored.json(verb, "--device", "c0:ba:00:00:00:01")
        assert by_address == stored.json(verb, "--device", "iBattery-000001")
        done = stored.cli(verb, "--device", "nobody")
        assert done.returncode == 1 and "iBattery-000001" in done.stderr


def test_the_export_formats_agree_and_leave_unknown_values_out(stored):
    device = ["--device", "iBattery-000001"]
    samples = stored.samples(*device)
    rows = list(csv.DictReader(io.StringIO(stored.cli("export", *device).stdout)))
    lines = stored.cli("export", "--format", "line-protocol", *device).stdout.splitlines()
    assert len(samples) == 50
    for sample, row, line in zip(samples, rows, lines, strict=True):
        assert row == {key: "" if value is None else str(value) for key, value in sample.items()}
        assert sample["current_ma"] is None and "current_ma" not in line
        assert f"voltage_mv={sample['voltage_mv']}i" in line


def test_export_cuts_by_time_and_summarises(stored):
    device = ["--device", "iBattery-000001"]
    samples = stored.samples(*device)
    span = ["--since", samples[10]["time"], "--until", samples[20]["time"]]
    assert stored.samples(*device, *span) == samples[10:20]
    [summary] = stored.samples(*device, "--summaries")
    assert summary["samples"] == 50
    assert summary["min_voltage_v"] == min(sample["voltage_v"] for sample in samples)


def test_a_hostile_name_stays_text_in_every_output(stored):
    assert {sample["device"] for sample in stored.samples()} == {"iBattery-000001", HOSTILE_NAME}
    rows = list(csv.DictReader(io.StringIO(stored.cli("export").stdout)))
    assert {row["device"] for row in rows} == {"iBattery-000001", "'" + HOSTILE_NAME}
    for text in [stored.log(), *(stored.cli(verb).stdout for verb in ["status", "health", "rul"])]:
        assert HOSTILE_NAME in text and "\x1b" not in text


def test_an_export_that_cannot_be_written_fails(stored):
    with open("/dev/full", "w") as full:
        done = subprocess.run([BIN / "gaugeway", "export", "--data-dir", stored.data_dir],
                              text=True, stdout=full, stderr=subprocess.PIPE,
                              env=clean_environment())
    assert done.returncode == 1 and "No space left" in done.stderr


def test_doctor_passes_a_working_bus_and_names_the_remedy_for_a_missing_one(tmp_path):
    def doctor(**env):
        done = cli("doctor", "--json", "--data-dir", tmp_path, env=env)
        checks = json.loads(done.stdout)["checks"]
        return done.returncode, {c["name"]: c["remedy"] for c in checks if c["status"] == "failed"}
    with Simulator(tmp_path) as sim:
        assert doctor(DBUS_SYSTEM_BUS_ADDRESS=sim.bus_address) == (0, {})
    status, failed = doctor()
    assert status == 1 and failed["bus"]
