"""Another project uses the libraries, through find_package and through FetchContent."""

import json
import shutil
from pathlib import Path

import pytest
from harness.process import ROOT
from packaging_tools import BUILD, attempt, run, version

CONSUMER = Path(__file__).parent / "consumer"
# Any search for a package, a library or a header then fails, and so does pkg-config.
NOTHING_TO_FIND = ["-DCMAKE_FIND_ROOT_PATH=/nonexistent",
                   "-DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON",
                   *(f"-DCMAKE_FIND_ROOT_PATH_MODE_{kind}=ONLY"
                     for kind in ("PACKAGE", "LIBRARY", "INCLUDE"))]


def configure(folder, languages, *options):
    return attempt("cmake", "-G", "Ninja", "-S", CONSUMER, "-B", folder, f"-DLANGUAGES={languages}",
                   f"-DEXAMPLES={ROOT}/firmware/examples", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
                   *options)


def build(folder, languages, *options):
    configured = configure(folder, languages, *options)
    assert configured.returncode == 0, configured.stderr
    run("cmake", "--build", folder, "--parallel", 2)
    return folder


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after its installation, which must not matter."""
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder / "first", "--component", "libraries")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def fetching(tmp_path_factory):
    """The options that fetch from a repository of the working tree as it stands."""
    folder = tmp_path_factory.mktemp("git") / "gaugeway"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns("build", ".*", "node_modules"))
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message=All")
    return [f"-DGIT_URL={folder.as_uri()}", *NOTHING_TO_FIND]


@pytest.fixture(scope="module")
def fetched_by_c(fetching, tmp_path_factory):
    return build(tmp_path_factory.mktemp("c"), "C", *fetching)


def check_firmware(folder):
    assert run(folder / "firmware") == "55.00%, 132 minutes left\n"


def check_host(folder):
    assert run(folder / "host") == "500 mAh\n"


def test_installed_libraries_serve_a_cxx_project(prefix, tmp_path):
    build(tmp_path, "C;CXX", f"-DCMAKE_PREFIX_PATH={prefix}", "-DWANTED=0.1;COMPONENTS;analytics")
    check_firmware(tmp_path)
    check_host(tmp_path)
    assert str(ROOT / "analytics") not in (tmp_path / "compile_commands.json").read_text()


def test_installed_gauge_serves_a_c_project_without_a_cxx_compiler(prefix, tmp_path):
    build(tmp_path, "C", f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_COMPILER=/nonexistent")
    check_firmware(tmp_path)
    assert "libstdc++" not in run("readelf", "--dynamic", tmp_path / "firmware")


def test_installed_headers_need_nothing_that_was_left_behind(prefix, tmp_path):
    headers = sorted((prefix / "include").rglob("*.h*"))
    assert prefix / "include/gaugeway/monitor/monitor.h" in headers
    (tmp_path / "all.cpp").write_text("".join(f'#include "{header}"\n' for header in headers))
    run("c++", "-std=c++20", "-fsyntax-only", "-I", prefix / "include", tmp_path / "all.cpp")


@pytest.mark.parametrize("wanted, complaint", [("99", "version: {version}"),
                                               ("COMPONENTS;radio", "no library gaugeway::radio")])
def test_a_later_version_or_an_unknown_library_is_refused(prefix, tmp_path, wanted, complaint):
    refused = configure(tmp_path, "C", f"-DCMAKE_PREFIX_PATH={prefix}", f"-DWANTED={wanted}")
    assert refused.returncode != 0
    assert complaint.format(version=version()) in refused.stderr


def test_fetched_libraries_serve_a_cxx_project_that_has_none_of_the_daemons(fetching, tmp_path):
    build(tmp_path, "C;CXX", *fetching)
    check_firmware(tmp_path)
    check_host(tmp_path)


def test_the_daemons_dependencies_are_truly_hidden_from_that_project(fetching, tmp_path):
    refused = configure(tmp_path, "C", *fetching, "-DGAUGEWAY_PROGRAMS=ON")
    assert refused.returncode != 0
    assert "Dependencies.cmake" in refused.stderr


def test_fetched_gauge_serves_a_c_project_and_nothing_else_is_built(fetched_by_c):
    check_firmware(fetched_by_c)
    assert {library.stem.removeprefix("libgaugeway_") for library in fetched_by_c.rglob("*.a")} == {
        "protocol", "gauge", "profiles", "drivers", "monitor"}


def test_fetching_imposes_no_option_test_or_installation(fetched_by_c, tmp_path):
    commands = json.loads((fetched_by_c / "compile_commands.json").read_text())
    own, = (entry["command"] for entry in commands if entry["file"].endswith("minimal.c"))
    assert {word for word in own.split() if word.startswith("-") and word[1] != "I"} == {"-o", "-c"}
    assert not [entry for entry in commands if " -W" in entry["command"]]
    assert not [*fetched_by_c.rglob("CPack*.cmake"), *fetched_by_c.rglob("CTestTestfile.cmake")]
    run("cmake", "--install", fetched_by_c, "--prefix", tmp_path)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["firmware"]
