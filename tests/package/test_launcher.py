"""./gaugeway, in this checkout."""

import pytest

from harness.process import ROOT
from packaging_tools import BUILD, attempt, run, version


@pytest.mark.skipif(BUILD != ROOT / "build/release", reason="the launcher uses another tree")
def test_with_nothing_to_build_it_prints_only_what_the_program_does(tmp_path):
    run(ROOT / "gaugeway", "--version")
    done = attempt(ROOT / "gaugeway", "--version", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"gaugeway {version()}\n", "")
