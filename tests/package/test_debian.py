"""The package that cpack makes, and its scripts, in a root where no systemd runs."""

import gzip
import os
import re

import pytest
from packaging_tools import BUILD, run, version

CONFIGURATION = "etc/gaugeway/gaugeway.toml"
UNIT_LINK = "etc/systemd/system/multi-user.target.wants/gaugeway.service"


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cpack")
    # A strict umask must not reach the package.
    run("sh", "-c", 'umask 077 && exec cpack -G DEB -B "$0"', folder, cwd=BUILD)
    only, = folder.glob("*.deb")
    return only


@pytest.fixture(scope="module")
def files(package):
    run("dpkg-deb", "--raw-extract", package, package.parent / "files")
    return package.parent / "files"


def test_it_depends_on_what_the_programs_link_and_run(package):
    assert package.name == f"gaugeway_{version()}_{run('dpkg', '--print-architecture').strip()}.deb"
    depends = run("dpkg-deb", "--field", package, "Depends")
    for name in ("bluez", "ca-certificates", "dbus-daemon", "libjs-dygraphs", "libsqlite3-0",
                 r"libsdbus-c\+\+\d", "libcurl4", "libmicrohttpd"):
        assert re.search(rf"(^|, ){name}", depends), name


def test_it_has_each_part_at_its_place_and_nothing_for_developers(files):
    for path in ("usr/lib/systemd/system/gaugeway.service", "usr/lib/sysusers.d/gaugeway.conf",
                 "usr/share/man/man1/gaugeway.1.gz", "usr/share/man/man5/gaugeway.toml.5.gz",
                 "usr/share/bash-completion/completions/gaugeway",
                 "usr/share/doc/gaugeway/copyright", "usr/share/doc/gaugeway/docs/install.md"):
        assert (files / path).is_file(), path
    assert (files / "DEBIAN/conffiles").read_text() == f"/{CONFIGURATION}\n"
    assert sorted(os.listdir(files / "usr/bin")) == ["gaugeway", "gaugeway-sim"]
    assert not [*files.rglob("*.a"), *files.rglob("*.h"), *files.rglob(".*")]
    changelog = gzip.decompress((files / "usr/share/doc/gaugeway/changelog.gz").read_bytes())
    assert changelog.decode().startswith(f"gaugeway ({version()}) ")


def test_it_has_what_the_compose_file_mounts_and_no_secrets(files):
    folder = files / "usr/share/gaugeway"
    mounted = re.findall(r"- \./([^:]+):", (folder / "compose.yaml").read_text())
    assert "grafana/dashboards" in mounted
    assert all((folder / path).exists() for path in mounted)
    assert all(os.access(script, os.X_OK) for script in folder.rglob("*.sh"))
    assert sorted(os.listdir(folder)) == ["compose.yaml", "grafana", "influxdb", "make-secrets.sh"]


def test_root_owns_everything_and_only_the_credentials_are_private(package):
    rows = [line.split() for line in run("dpkg-deb", "--contents", package).splitlines()]
    assert {row[1] for row in rows} == {"root/root"}
    assert {row[5]: row[0] for row in rows
            if row[0] not in ("drwxr-xr-x", "-rwxr-xr-x", "-rw-r--r--", "lrwxrwxrwx")} == {
        "./etc/gaugeway/credentials/": "drwx------"}


@pytest.mark.parametrize("program", ["gaugeway", "gaugeway-sim"])
def test_a_program_is_stripped_and_hardened_and_has_no_library_path(files, program):
    sections = run("readelf", "--sections", "--dynamic", files / "usr/bin" / program)
    assert "BIND_NOW" in sections
    assert not re.search(r"\.symtab|RUNPATH|RPATH", sections)


def test_the_packaged_demo_finds_the_packaged_simulator(files, tmp_path):
    program = files / "usr/bin/gaugeway"
    run(program, "demo", "--seconds", 1, "--data-dir", tmp_path, "--web-listen", "off")
    assert run(program, "rul", "--data-dir", tmp_path).startswith("Replace sim-worn-drone-pack")


class Root:
    """dpkg runs the scripts outside it, and names it to them in DPKG_ROOT."""

    def __init__(self, folder):
        self.path = folder / "root"
        (self.path / "var/lib/dpkg").mkdir(parents=True)
        (self.path / "var/lib/dpkg/status").touch()
        # The real one needs root.
        self.sysusers = folder / "systemd-sysusers"
        self.sysusers.write_text('#!/bin/sh\necho "$@" >"$0.arguments"\n')
        self.sysusers.chmod(0o755)

    def dpkg(self, *words):
        return run("dpkg", f"--root={self.path}", "--log=/dev/null", "--force-script-chrootless",
                   "--force-not-root", "--force-depends", *words,
                   PATH=f"{self.sysusers.parent}:/usr/sbin:/usr/bin:/sbin:/bin")

    def enabled(self):
        return (self.path / UNIT_LINK).is_symlink()


@pytest.fixture
def root(package, tmp_path):
    made = Root(tmp_path)
    made.dpkg("--install", package)
    return made


def test_installing_makes_the_user_and_enables_the_service(root):
    assert root.sysusers.with_suffix(".arguments").read_text() == (
        f"--root={root.path} gaugeway.conf\n")
    assert root.enabled()


def test_upgrading_keeps_an_edited_configuration_and_a_disabled_unit(root, package):
    (root.path / CONFIGURATION).write_text("max_devices = 3\n")
    root.dpkg("--install", package)
    assert root.enabled()
    (root.path / UNIT_LINK).unlink()
    root.dpkg("--install", package)
    assert not root.enabled()
    assert (root.path / CONFIGURATION).read_text() == "max_devices = 3\n"


def test_removing_and_purging_keep_the_data_and_say_where(root):
    store = root.path / "var/lib/gaugeway/gaugeway.db"
    store.parent.mkdir()
    store.write_text("samples")
    (root.path / "etc/gaugeway/credentials/web-token").write_text("secret")
    assert "stays in /var/lib/gaugeway" in root.dpkg("--remove", "gaugeway")
    assert (root.path / CONFIGURATION).exists()
    assert (root.path / "etc/gaugeway/credentials/web-token").exists()
    assert "stays in /var/lib/gaugeway" in root.dpkg("--purge", "gaugeway")
    assert not (root.path / "etc/gaugeway").exists()
    assert not root.enabled()
    assert store.read_text() == "samples"
