"""Files and text at each limit of docs/limits.md and just past it, under a cap."""

import gzip
import json
import random
from pathlib import Path

import pytest

from harness.caps import SANITIZED, Cap, large
from harness.gateway import cli
from harness.process import ROOT

KIB, MIB = 1 << 10, 1 << 20
HEADER = "time_s,voltage_v,current_a"
ROWS = "0,4.1,1\n60,4.0,1\n120,3.9,1\n"
LOG = f"{HEADER}\n{ROWS}"


def run(*words, cap=Cap(), **options):
    return cli(*words, cap=cap, **options)


def assert_accepted(done):
    assert done.returncode == 0, done.stderr


def assert_refused(done, words):
    assert done.returncode == 1 and words in done.stderr, (done.returncode, done.stderr[:2000])
    assert len(done.stderr) < KIB


def padded(text, size, filler="\n"):
    return text + filler * (size - len(text))


def long_lines(mebibytes):
    """Gzip data of blank lines, made without holding what they unpack to."""
    return gzip.compress((b" " * (32 * KIB - 1) + b"\n") * 32) * mebibytes


@pytest.mark.skipif(SANITIZED, reason="the sanitizer has a cap of its own")
def test_the_cap_on_memory_stops_a_program_that_needs_more(tmp_path):
    (tmp_path / "ocv.csv").write_bytes(long_lines(15))
    words = ["profile", "fit", tmp_path / "ocv.csv", "--ocv", tmp_path / "ocv.csv",
             "--capacity-mah", 1000, "--output", tmp_path / "out.profile"]
    assert "bad_alloc" in run(*words, cap=Cap(12)).stderr


class TestImport:
    @pytest.fixture(autouse=True)
    def store(self, tmp_path):
        self.folder, self.data_dir = tmp_path, tmp_path / "store"

    def take(self, content, device="new", cap=Cap()):
        file = content
        if isinstance(content, (str, bytes)):
            file = self.folder / "log"
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return run("import", file, "--device", device, "--data-dir", self.data_dir, cap=cap)

    def check(self, within, beyond, words, cap=Cap()):
        """The first is stored, and each of the others leaves the store as it was."""
        assert_accepted(self.take(within, "kept", cap))
        before = {file: file.read_bytes() for file in self.data_dir.glob("*.db*")
                  if not file.name.endswith("-shm")}
        for content in beyond:
            assert_refused(self.take(content, cap=cap), words)
        assert before and before == {file: file.read_bytes() for file in before}

    def test_a_line(self):
        def log(size):
            return LOG + padded("180,3.8,1", size, " ") + "\n"
        self.check(log(64 * KIB), [log(64 * KIB + 1), log(64 * KIB + 1).encode("utf-16"),
                                   gzip.compress(b"1" * MIB) * 1024, Path("/dev/zero")],
                   "longer than 64 KiB")

    def test_columns(self):
        def log(columns):
            more = range(columns - 3)
            return (HEADER + "".join(f",extra{n}" for n in more) + "\n"
                    + ROWS.replace("\n", ",0" * len(more) + "\n"))
        keys = {"time_s": 0, "voltage_v": 4, **{f"k{n}": 0 for n in range(1023)}}
        self.check(log(1024), [log(1025), HEADER + ",x" * 30_000, json.dumps(keys) + "\n"],
                   "more than 1024 columns")

    def test_lines_before_the_header(self):
        wide = "x" * (32 * KIB) + "\n"
        self.check("title\n" * 3990 + LOG, ["title\n" * 4000 + LOG, wide * 64 + LOG],
                   "first 4000 lines, 2 MiB")

    @large
    def test_words_before_the_header(self):
        title = ",".join("x" * 1000) + "\n"
        self.check(title * 49 + LOG, [title * 1000 + LOG], "50000 words")

    def test_decompressed_size(self):
        self.check(gzip.compress(LOG.encode()) + long_lines(15),
                   [gzip.compress(LOG.encode()) + long_lines(4096)], "over 200 times its size")

    @large
    def test_a_file_larger_than_the_memory_is_read_if_it_expands_less(self):
        noise = random.Random(1)
        rows = "".join(f"{n},4,1,{noise.randbytes(32).hex():4000}\n" for n in range(20_000))
        assert_accepted(self.take(gzip.compress(f"{HEADER},note\n{rows}".encode(), 1)))

    def test_a_current(self):
        self.check(LOG + "180,3.8,21474\n", [LOG + "180,3.8,21475\n"], "21474")

    @large
    def test_cycles_in_a_table(self):
        table = "cycle,capacity_mah\n" + "".join(f"{n},2000\n" for n in range(1, 1_000_002))
        assert_refused(self.take(table, cap=Cap(160)), "more than 1000000 cycles")
        (self.folder / "log").write_text(table.removesuffix("1000001,2000\n"))
        assert_accepted(run("import", self.folder / "log", "--device", "new", "--dry-run",
                            "--data-dir", self.data_dir, cap=Cap(160, 20)))


class TestSettings:
    @pytest.fixture(autouse=True)
    def folder(self, tmp_path):
        self.folder = tmp_path

    def file(self, text, name="file"):
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(self, *flags, cap=Cap()):
        """What `doctor` says of the settings, which it reads as `run` does."""
        done = run("doctor", "--json", "--data-dir", self.folder / "store", *flags, cap=cap)
        assert done.stdout, (done.returncode, done.stderr)
        [check] = [each for each in json.loads(done.stdout)["checks"]
                   if each["name"] == "configuration"]
        return check["status"], check["detail"]

    def assert_no_start(self, words, *flags):
        done = run("run", "--data-dir", self.folder / "store", *flags)
        assert done.returncode > 0 and words in done.stderr, done.stderr[:2000]
        assert len(done.stderr) < KIB and not (self.folder / "store").exists()

    def test_the_files_size(self):
        comments = ("#" * 1023 + "\n") * 1024
        assert self.start("--config", self.file(comments))[0] == "ok"
        for file in self.file(comments + "\n"), "/dev/zero":
            self.assert_no_start("larger than 1 MiB", "--config", file)

    @large
    @pytest.mark.parametrize("allowed, sections", [(52_000, 0), (0, 22_000), (25_000, 11_000)])
    def test_a_file_that_is_full_of_devices(self, allowed, sections):
        def address(n):
            return f'"C0:00:00:00:{n >> 8:02X}:{n & 255:02X}"'
        text = f"allow=[{','.join(map(address, range(allowed)))}]\n" + "".join(
            f'[devices.{address(n)}]\nalias="d{n}"\n' for n in range(sections))
        assert 0.9 * MIB < len(text) <= MIB
        assert self.start("--config", self.file(text), cap=Cap(64, 2))[0] == "ok"

    @pytest.mark.parametrize("text, words", [
        ("a" + ".a" * 400_000 + "=1", "more than 200 dots"),
        ("allow=" + "[" * 900_000, "nested value depth of 256"),
        ("k" * 900_000 + "=1", "unknown key"),
        (f'[devices."C0:00:00:00:00:01"]\nalias="{"x" * 65}"', "64 bytes")],
        ids=["dots", "depth", "key", "alias"])
    def test_a_part_of_the_file(self, text, words):
        self.assert_no_start(words, "--config", self.file(text))

    @pytest.mark.parametrize("flags, longest", [
        (["--web-listen", "0", "--web-token-file"], 256),
        (["--influxdb-url", "http://127.0.0.1:0", "--influxdb-token-file"], 8192)],
        ids=["web", "influxdb"])
    def test_a_secret_and_its_file(self, flags, longest):
        assert self.start(*flags, self.file(padded("s" * longest, 16 * KIB)))[0] == "ok"
        self.assert_no_start(f"{longest} ", *flags, self.file("s" * (longest + 1)))
        for file in self.file(padded("s" * longest, 16 * KIB + 1)), "/dev/zero":
            self.assert_no_start("larger than 16 KiB", *flags, file)

    @pytest.mark.parametrize("flag", ["--influxdb-ca-file", "--webhook-ca-file", "--mqtt-ca-file",
                                      "--mqtt-cert-file", "--mqtt-key-file"])
    def test_a_file_of_certificates(self, flag):
        def settings(file):
            return run("status", "--data-dir", self.folder / "store",
                       env={"GAUGEWAY_" + flag[2:].upper().replace("-", "_"): str(file)})
        assert_accepted(settings(self.file("\n" * 4 * MIB)))
        for file in self.file("\n" * (4 * MIB + 1)), "/dev/zero":
            assert_refused(settings(file), "a plain file of at most 4 MiB")


def test_decode_refuses_a_long_line_and_goes_on():
    packet = "03d5670100fb0c000034090000102701000000000000000014000000f0550000"
    sizes = [4096, 4097, 16 * MIB, 0]
    done = run("decode", stdin="".join(padded(packet, size, " ") + "\n" for size in sizes),
               cap=Cap(12))
    assert_accepted(done)
    refusal = "the line is longer than 4096 bytes"
    assert [json.loads(line).get("error") for line in done.stdout.splitlines()] == [
        None, refusal, refusal, None]


class TestProfileFit:
    @pytest.fixture(autouse=True)
    def lab(self, tmp_path):
        self.folder = tmp_path
        curve = "".join(f"{n / 20},{3.2 + n / 20}\n" for n in range(21))
        self.curve = f"soc,discharge_v\n{curve}".encode()
        amps, soc, rows = 0, 1, []
        for second in range(1200):
            rows.append(f"{second},{3.2 + soc - 0.05 * amps:.4f},{amps},25,{soc:.5f}\n")
            amps = [0, 2, 4, 1][second // 30 % 4]
            soc -= amps / 3600
        (tmp_path / "run.csv").write_text(f"{HEADER},temperature_c,soc_true\n" + "".join(rows))

    def fit(self, curve, cap=Cap()):
        (self.folder / "ocv.csv").write_bytes(curve)
        return run("profile", "fit", self.folder / "run.csv", "--ocv", self.folder / "ocv.csv",
                   "--capacity-mah", 1000, "--output", self.folder / "cell.profile", cap=cap)

    def test_a_line(self):
        for line in b"," * (64 * KIB + 1), b"," * 15 * MIB:
            assert_refused(self.fit(gzip.compress(self.curve + line, 1)), "longer than 64 KiB")
        assert not (self.folder / "cell.profile").exists()
        assert_accepted(self.fit(self.curve + b"," * 64 * KIB))

    @large
    def test_a_files_size(self):
        whole = (self.curve + (b" " * 1023 + b"\n") * 64 * KIB)[:64 * MIB]
        assert_refused(self.fit(whole + b"\n", Cap(256)), "larger than 64 MiB")
        assert_accepted(self.fit(whole, Cap(256)))
        (self.folder / "ocv.csv").unlink()

    def test_a_huge_file_in_the_place_of_the_table_is_left_alone(self):
        with open(self.folder / "cell.c", "wb") as other:
            other.truncate(1024 * MIB)
        assert_refused(self.fit(self.curve), "is not a fitted table")
        assert (self.folder / "cell.c").stat().st_size == 1024 * MIB


class TestSimulator:
    def replay(self, profile, log=LOG):
        return run("replay", "-", "--profile", profile, stdin=log, program="gaugeway-sim")

    def test_a_profiles_size(self, tmp_path):
        text, file = (ROOT / "firmware/profiles/a123_lfp.profile").read_bytes(), tmp_path / "p"
        file.write_bytes(text.ljust(64 * KIB, b"\n"))
        assert_accepted(self.replay(file))
        file.write_bytes(text.ljust(64 * KIB + 1, b"\n"))
        for profile in file, "/dev/zero":
            assert_refused(self.replay(profile), "over 64 KiB")

    def test_a_line_of_a_log(self):
        def log(size):
            return LOG + padded("180,3.8,1", size, " ") + "\n"
        assert_accepted(self.replay("panasonic_18650pf", log(4096)))
        for size in 4097, MIB:
            assert_refused(self.replay("panasonic_18650pf", log(size)), "at most 4,096 bytes")
