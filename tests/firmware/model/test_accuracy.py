"""The state of charge on real cells, and the shipped profiles' origin."""

from statistics import mean

import pytest

import drive
from harness.process import BIN, DATA, ROOT

pytestmark = pytest.mark.skipif(not (DATA / "drive").is_dir(), reason=f"needs {DATA / 'drive'}")


@pytest.mark.parametrize("cell, most_clean, most_field",
                         [(drive.PANASONIC, 0.8, 2.0), (drive.LFP, 1.5, 5.0)],
                         ids=["panasonic", "lfp"])
def test_a_pattern_left_out_of_the_fit_meets_the_targets(tmp_path, cell, most_clean, most_field):
    runs = [(drive.read_rows(run), profile)
            for run, profile in drive.held_out(BIN, DATA, cell, tmp_path)]
    for test, most in [(drive.clean, most_clean), (drive.field, most_field)]:
        errors = [drive.replay(BIN, profile, test(rows, cell)).rmse() for rows, profile in runs]
        assert mean(errors) <= most, errors


@pytest.mark.parametrize("cell, chemistry", [(drive.PANASONIC, "nca"), (drive.LFP, "lfp")],
                         ids=["panasonic", "lfp"])
def test_a_shipped_profile_is_what_the_fit_gives(tmp_path, cell, chemistry):
    def numbers(file):
        lines = [line.split() for line in file.read_text().splitlines()]
        return [float(word) for words in lines if words[:1] == ["drop"] for word in words[3:]]

    fitted = tmp_path / f"{cell.folder}.profile"
    drive.fit(BIN, cell, cell.runs(DATA), fitted, "--chemistry", chemistry)
    shipped = numbers(ROOT / "firmware/profiles" / fitted.name)
    assert len(shipped) == 240
    assert numbers(fitted) == pytest.approx(shipped, abs=0.11)
