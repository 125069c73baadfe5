"""`gaugeway profile fit` and `gaugeway-sim replay`, on a cell whose circuit is known."""

import csv
import io
import json
import math
import random
import subprocess

import pytest

import drive
from harness.gateway import cli
from harness.process import BIN, ROOT

HEADER = "time_s,voltage_v,current_a,temperature_c,soc_true"
PROFILES = ROOT / "firmware/profiles"


def rest_v(soc):
    return 3.35 + 0.8 * soc - 0.5 * math.exp(-20 * soc)


def run_text(seed, celsius=25):
    """A 2 Ah cell with 50 mΩ in series and 30 mΩ behind a lag of 40 s."""
    rng = random.Random(seed)
    lines, soc, lag_v, amps, time_s = [HEADER], 1.0, 0.0, 0.0, 0
    while soc > 0.03:
        volts = rest_v(soc) - 0.05 * amps - lag_v + rng.gauss(0, 0.002)
        lines.append(f"{time_s},{volts:.4f},{amps},{celsius},{soc:.5f}")
        time_s += 1
        if time_s % 30 == 0:
            amps = rng.choice([0, 0.5, 1, 2, 4])
        soc -= amps / 3600 / 2
        lag_v += (0.03 * amps - lag_v) / 40
    return "\n".join(lines) + "\n"


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "run.csv").write_text(run_text(1))
    (tmp_path / "ocv.csv").write_text(
        "soc,discharge_v\n" + "".join(f"{i / 100},{rest_v(i / 100):.4f}\n" for i in range(101)))
    return tmp_path


def fit(lab, *flags, capacity=2000, output="cell.profile"):
    return cli("profile", "fit", lab / "run.csv", "--ocv", lab / "ocv.csv",
               "--capacity-mah", capacity, "--output", lab / output, *flags)


def replay(log, profile, *flags):
    return subprocess.run([BIN / "gaugeway-sim", "replay", "-", "--profile", profile, *flags],
                          input=log, capture_output=True, text=True)


def rows(done):
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_the_fit_recovers_a_known_circuit_and_gauges_another_run(lab):
    report = json.loads(fit(lab, "--json").stdout)
    assert report["version"] == 1
    # The noise is 2 mV. The rest is the 40 s branch, which only the profile bends.
    assert 1.9 < report["rms_error_mv"] < 10
    lines = [line.split() for line in (lab / "cell.profile").read_text().splitlines()]
    half_full = {words[1]: float(words[7]) for words in lines if words[:3:2] == ["drop", "25"]}
    assert half_full["ohmic"] == pytest.approx(100, abs=12)

    (lab / "other.csv").write_text(run_text(2))
    trial = drive.field(drive.read_rows(lab / "other.csv"), drive.Cell("", "", 2000))
    assert drive.replay(BIN, lab / "cell.profile", trial).rmse() < 1.5


def test_the_c_table_compiles_whatever_the_name_and_note(lab):
    done = fit(lab, "--note", "*/ oops\n#error \\", output="18650 (new).profile")
    assert done.returncode == 0, done.stderr
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-I",
                    ROOT / "protocol/include", lab / "18650 (new).c"], check=True)
    assert rows(replay(run_text(2), lab / "18650 (new).profile"))[0]["mode"] == "model"


@pytest.mark.parametrize("name", ["panasonic_18650pf", "a123_lfp"])
def test_a_shipped_profiles_text_and_c_table_agree(name):
    log = run_text(3, celsius=-5)
    assert rows(replay(log, name)) == rows(replay(log, PROFILES / f"{name}.profile"))


@pytest.mark.parametrize("resave", [
    lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: "Cell 7, bench 2\n\n" + text.upper().replace(",", "\t") + "\n\n",
], ids=["windows", "decimal comma", "title and tabs"])
def test_a_resaved_run_gives_the_same_profile_and_replay(lab, resave):
    assert rows(replay(resave(run_text(1)), "a123_lfp")) == rows(replay(run_text(1), "a123_lfp"))
    fit(lab)
    expected = (lab / "cell.profile").read_text()
    (lab / "run.csv").write_text(resave(run_text(1)))
    assert fit(lab).returncode == 0
    assert (lab / "cell.profile").read_text() == expected


@pytest.mark.parametrize("file, old, new, message", [
    ("run.csv", "soc_true", "soc", "soc_true is missing"),
    ("run.csv", "\n7,", "\nseven\x1b,", 'run.csv:9: time_s is "seven?"'),
    ("run.csv", "\n7,", "\n3,", "run.csv:9: time_s goes back"),
    ("run.csv", ",4,", ",-40,", "Make discharge positive"),
    ("ocv.csv", "\n0.5,", "\n0.4,", "soc repeats or turns back"),
    ("ocv.csv", "discharge_v", "volts", "there is no voltage"),
])
def test_a_bad_file_is_named_and_the_old_profile_stays(lab, file, old, new, message):
    (lab / "cell.profile").write_text("old")
    (lab / file).write_text((lab / file).read_text().replace(old, new))
    done = fit(lab)
    assert done.returncode == 1
    assert message in done.stderr
    assert (lab / "cell.profile").read_text() == "old"
    assert len(list(lab.iterdir())) == 3


def test_wrong_arguments_are_refused(lab):
    assert "Check --capacity-mah" in fit(lab, capacity=20000).stderr
    assert fit(lab, capacity="nan").returncode == 2
    assert "is an input" in fit(lab, output="run.csv").stderr
    (lab / "cell.c").write_text("int main;\n")
    assert "is not a fitted table" in fit(lab).stderr


def test_replay_prints_a_row_for_each_row_and_degrades_with_the_sensors():
    log = ("time_s,voltage_v,current_a,temperature_c\n"
           "0,3.7,1,25\n1,,1,25\n2,3.7,,25\n2,,,\n4,3.7,1,\n5,1e300,1e300,1e300\n9000,3.7,1,25\n")
    answers = rows(replay(log, "panasonic_18650pf"))
    assert [row["mode"] for row in answers] == [
        "model", "coulomb", "table", "none", "model", "none", "model"]
    assert answers[3]["soc_pct"] == ""
    assert answers[6]["events"] == "gap"


def test_a_users_own_curve_needs_no_fit(tmp_path):
    (tmp_path / "own").write_text(
        "gaugeway-profile 1\nchemistry lipo\nfull_mv 4150\nempty_mv 3000\ncritical_mv 3200\n"
        "critical_clear_mv 3300\ncurve 4000 100\ncurve 3000 0\nend\n")
    done = replay("time_s,voltage_v\n0,3.25\n", tmp_path / "own", "--capacity-mah", "100")
    assert rows(done)[0]["soc_pct"] == "25.00"


@pytest.mark.parametrize("old, new, message", [
    ("profile 1", "profile 2", "has version 2"),
    ("end\n", "", "cut short"),
    ("full_mv", "ful_mv", 'unknown key "ful_mv"'),
    ("capacity_mah 1065", "capacity_mah -1", "whole number from 0"),
    ("drop slow      45", "# ", '"drop slow 45" is missing'),
])
def test_a_bad_profile_is_named(tmp_path, old, new, message):
    (tmp_path / "bad").write_text((PROFILES / "a123_lfp.profile").read_text().replace(old, new))
    done = replay("time_s,voltage_v\n0,3.3\n", tmp_path / "bad")
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr
