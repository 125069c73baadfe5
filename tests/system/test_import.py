"""`gaugeway import`, on small logs written here in each program's layout."""

import gzip
import json
import sqlite3
import subprocess
from datetime import datetime, timedelta

import pytest
from harness.gateway import Gateway, cli
from harness.process import BIN, DATA, clean_environment, wait_until
from harness.sim import Simulator

HEADER = "time_s,voltage_v,current_a,temperature_c\n"
START = datetime(2024, 3, 25, 23, 50)


def cycling():
    """(seconds, volts, amps of discharge, step, seconds into the step) of two cycles."""
    rows, level = [], 4.1
    for step, amps in enumerate([0, 1.5, 0, -1.5] * 2):
        for i in range(1, 21):
            level -= amps / 40
            rows.append((60 * (20 * step + i), round(level - amps / 20, 3), amps, step + 1, 60 * i))
    return rows


ROWS = cycling()
EXPECTED = [(t - 60, v, a * 1000) for t, v, a, _, _ in ROWS]


def log(rows=ROWS, sign=1):
    return HEADER + "".join(f"{t},{v},{sign * a},25.5\n" for t, v, a, _, _ in rows)


def lines(header, row):
    """A file whose rows are `row`, formatted with each spelling of each value."""
    def clock(s):
        return f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}"
    return header + "".join(row.format(
        t=t, v=v, a=-a, ma=-a * 1000, size=abs(a), step=step, minutes=t / 60, total=clock(t),
        within=clock(within), date=START + timedelta(seconds=t), dq=-a * 1000 / 60,
        letter="RDRC"[(step - 1) % 4], word=["Rest", "CC_DChg", "Rest", "CC_Chg"][(step - 1) % 4]
    ) + "\n" for t, v, a, step, within in ROWS)


def nested():
    text = ("Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh)\n,Step ID,Step Name,Step Time,Start Voltage(V)\n"
            ",,Record ID,Time(h:min:s.ms),Vol(mV),Cur(mA)\n1,500,500\n")
    for _, v, a, step, within in ROWS:
        if within == 60:
            name = "CC_DChg" if a > 0 else "CC_Chg" if a else "Rest"
            text += f",{step},{name},0:20:00.000,{v}\n"
        text += f",,1,0:{within // 60:02}:00.000,{v * 1000:.1f},{abs(a) * 1000}\n"
    return text


BIOLOGIC = ("EC-Lab ASCII FILE\nNb header lines : 5\n"
            "Acquisition started on : 03/25/2024 23:50:00\n"
            "Electrode surface area : 0,001 cm²\n"
            "mode\tI Range\ttime/s\tcontrol/mA\tEwe/V\t{}\t\n")
LAYOUTS = {
    "gzip": gzip.compress(log().encode()),
    "positive is charge": log(sign=-1),
    "utf-16": log().replace(",", "\t").encode("utf-16"),
    "spreadsheet": ("Bench 4\n\n" + log().upper().replace(",", ";").replace(".", ",")),
    "unit row": lines("Time,Voltage,Current\nmin,V,mA\n", "{minutes},{v},{ma}"),
    "wide brackets": lines("时间（s）,电压（V）,电流（mA）\n", "{t},{v},{ma}"),
    "spreadsheet dates": "Date,volts,amps\n" + "".join(
        f"{45000 + t / 86400:.10f},{v},{a}\n" for t, v, a, _, _ in ROWS),
    "day first": lines("Date,Time,U [V],I [A]\n", "{date:%d/%m/%Y,%I:%M:%S %p},{v},{a}"),
    "arbin": lines("Data_Point,Test_Time(s),Date_Time,Current(A),Voltage(V),dV/dt(V/s)\n",
                   "1,{t},{date:%m/%d/%Y %H:%M:%S},{a},{v},0"),
    "maccor": lines("Today's Date\t03/27/2024\n"
                    "Rec#\tStep\tTestTime\tStepTime\tAmps\tVolts\tState\n",
                    "1\t{step}\t  0d {total}.00\t  0d {within}.00\t{size}\t{v}\t{letter}"),
    "maccor in minutes": lines("Rec\tTestTime\tCurrent\tVoltage\tMD\tDPT Time\n",
                               "1\t{minutes}\t{size}\t{v}\t{letter}\t{date:%m/%d/%Y %H:%M:%S}"),
    "neware": lines("Record Index,Status,Step,Cur(mA),Voltage(V),Relative Time(h:min:s.ms)\n",
                    "1,{word},{step},{ma},{v},{within}.000"),
    "neware nested": nested(),
    "biologic": lines(BIOLOGIC.format("<I>/mA"), "1\t9\t{t:E}\t7\t{v:E}\t{ma:E}")
    .replace(".", ",").encode("cp1252"),
}


class Store:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder

    def cli(self, *words):
        return cli(*words, "--data-dir", self.folder / "store")

    def json(self, *words):
        done = self.cli(*words, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def words(self, content):
        path = self.folder / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return "import", path, "--device", "cell"

    def add(self, content, *flags):
        return self.json(*self.words(content), *flags)

    def refusal(self, content, *flags):
        before = self.cli("export").stdout
        done = self.cli(*self.words(content), *flags)
        assert done.returncode == 1, done.stdout
        assert self.cli("export").stdout == before
        return done.stderr

    def samples(self):
        return [json.loads(line) for line in self.cli("export", "--json").stdout.splitlines()]

    def values(self):
        samples = self.samples()
        times = [datetime.fromisoformat(sample["time"]) for sample in samples]
        return [((time - times[0]).total_seconds(), sample["voltage_v"], sample["current_ma"])
                for time, sample in zip(times, samples)]

    def discard_checkpoints(self):
        with sqlite3.connect(self.folder / "store" / "gaugeway.db") as database:
            database.execute("DELETE FROM analysis")


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_samples_once(store, layout):
    assert store.add(LAYOUTS[layout])["added"] == len(ROWS)
    assert store.add(LAYOUTS[layout])["added"] == 0
    assert store.values() == EXPECTED


@pytest.mark.parametrize("rows", [ROWS[20:40], ROWS[60:80]])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_log_of_one_phase_gets_its_sign_from_the_drift(store, rows, sign):
    assert store.add(log(rows, sign))["current_sign"] == ("discharge" if sign > 0 else "charge")


@pytest.mark.parametrize("parts", [[ROWS[:90], ROWS], [ROWS[:90], ROWS[90:]],
                                   [ROWS[:90], ROWS[70:]]])
def test_a_grown_later_or_overlapping_log_continues_the_device(store, parts):
    for rows in parts:
        store.add(log(rows))
    assert store.values() == EXPECTED
    assert store.add(gzip.compress(log().encode()))["added"] == 0
    answers = [store.json(verb, "--device", "cell") for verb in ("cycles", "health")]
    assert answers[0]["total_cycles"] == 2
    store.discard_checkpoints()
    assert [store.json(verb, "--device", "cell") for verb in ("cycles", "health")] == answers


@pytest.mark.parametrize("content, remedy", [
    pytest.param(log(ROWS[:50]), "oldest first", id="older"),
    pytest.param(log() + "99999,oops,1,2\n100000,3,1,2\n", "--skip-bad-rows", id="bad cell"),
    pytest.param('time_s,note,voltage_v\n1,a,3.5\n2,"b\n7",3.6\n', "line break", id="quoted"),
    pytest.param(gzip.compress(log().encode())[:-20], "cut short", id="cut gzip"),
    pytest.param("time,volts\n01/02/2024 10:00,3.5\n", "--date-order", id="date"),
    pytest.param("time_s\tvoltage_v\n1\t3,700\n2\t3,701\n", "--decimal", id="mark"),
    pytest.param(lines("time_s,voltage_v,current_a\n", "{t}.5,{v},{size}"), "--state-column",
                 id="no sign"),
    pytest.param(HEADER + "x" * 70000, "longer than 64 KiB", id="line"),
    pytest.param("time_s,voltage_v" + ",x" * 1024 + "\n", "1024 columns", id="columns"),
    pytest.param("cycle,capacity_mah\n1,1000\n", "has samples", id="table")])
def test_a_refusal_names_its_remedy_and_changes_nothing(store, content, remedy):
    store.add(log(ROWS[90:]))
    assert remedy in store.refusal(content)


def test_sparse_rows_are_joined_and_extreme_sizes_survive(store):
    store.add("time_s,voltage_v,current_a,temperature_c\n0,800.5,1200,\n5,,,30\n10,790,1200,\n")
    assert store.values() == [(0, 800.5, 1.2e6), (10, 790, 1.2e6)]
    assert [sample["temperature_c"] for sample in store.samples()] == [30, None]


def dated(seconds):
    return "time,volts\n" + "".join(f"2024-01-01 10:{s // 60:02}:{s % 60:02},3.{s}\n"
                                    for s in seconds)


def test_a_dated_row_that_is_skipped_or_refused_is_named_by_its_own_line(store):
    refusal = store.refusal(dated([100, 200, 1, *range(201, 240)]))
    assert "line 4: the time goes backwards" in refusal
    notes = store.add(dated([0, 1, 1, *range(2, 40)]))["notes"]
    assert "skipped line 4: the same as the row before" in notes


@pytest.mark.parametrize("order", [[0, 2, 1, 3], [1, 0, 2, 3], [3, 2, 1, 0]])
def test_dated_rows_slightly_out_of_order_are_sorted(store, order):
    store.add(dated(order))
    assert store.values() == [(0, 3.0, None), (1, 3.1, None), (2, 3.2, None), (3, 3.3, None)]


def test_microamps_keep_their_charge(store):
    report = store.add("time_s,voltage_v,I (µA)\n" + "".join(f"{t},3,3\n" for t in range(100)))
    assert sum(ma for _, _, ma in store.values()) == pytest.approx(0.3)
    assert any("10 µA" in note for note in report["notes"])


SERIAL = "".join(
    f"<inf> boot\n[v3 t={t}] V=3315 mV T=25.54 C SOC=100.00% PWR=1 CYC=0 flags=0x0000000{flags} "
    "I=2.80 mA Q=219.99 mAh\n" for t, flags in [(2031, 0), (4031, 2), (1000, 0)])
SERIAL += "[v3 t=3000] V=3"


def test_serial_lines_are_read_across_a_reboot(store):
    assert store.add(SERIAL)["skipped"] == 1
    assert store.values() == [(0, 3.315, 2.8), (2, 3.315, 2.8), (3, 3.315, 2.8)]
    assert [sample["temperature_c"] for sample in store.samples()] == [25.54, None, 25.54]


@pytest.mark.parametrize("form", ["csv", "jsonl", "line-protocol"])
def test_an_export_comes_back_unchanged(store, form):
    store.add(SERIAL)
    exported = store.cli("export", "--format", form).stdout
    copy = Store(store.folder / "copy")
    copy.add(exported)
    assert copy.cli("export", "--format", form).stdout == exported
    assert store.add(exported)["added"] == 0


def test_a_table_grows_outlives_its_checkpoint_and_claims_no_days(store):
    def table(cycles):
        return "cycle,capacity_mah\n" + "".join(f"{n},{1000 - n}\n" for n in range(1, cycles + 1))
    store.add(table(60), "--rated-mah", 1000, "--chemistry", "nmc")
    assert store.add(table(100))["added"] == 40
    assert "already has it" in store.refusal("cycle,capacity_mah\n5,12\n")
    life = store.json("rul", "--device", "cell")
    assert life["remaining_cycles"] > 0 and life["remaining_days"] is None
    store.discard_checkpoints()
    assert store.json("rul", "--device", "cell") == life
    cycles = store.json("cycles", "--device", "cell")["cycles"]
    assert sorted(cycle["discharge_mah"] for cycle in cycles) == list(range(900, 1000))


def test_a_running_daemon_adopts_an_import(store):
    with Gateway(store.folder, f"unix:path={store.folder}/no-bus") as daemon:
        store.add(log(ROWS[:90]))
        store.add(log())
        assert daemon.status()["store"]["samples"] == len(ROWS)
        assert daemon.stop() == 0
    assert store.values() == EXPECTED


def test_a_killed_import_leaves_the_store_as_it_was(store):
    store.add(log())
    folder = store.folder / "store"
    files = sorted(folder.iterdir())
    command = [BIN / "gaugeway", "import", "/dev/stdin", "--device", "other", "--data-dir", folder,
               "--start", "2020-01-01", "--current-sign", "discharge"]
    rows = "".join(f"{t},3.7,1,25\n" for t in range(300_000))
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=clean_environment()) as child:
        child.stdin.write((HEADER + rows).encode())
        assert child.poll() is None
        child.kill()
    assert store.values() == EXPECTED
    assert sorted(folder.iterdir()) == files


def test_an_import_answers_as_the_daemon_did_live(store):
    def timeless(value):
        """A log that is played fast keeps its device's time, but not its wall time."""
        if isinstance(value, list):
            return [timeless(each) for each in value]
        if not isinstance(value, dict):
            return value
        return {key: timeless(each) for key, each in value.items()
                if key not in ["start", "end", "eol_time", "last_sample", "device", "address"]}

    rows = [(t + 9600 * n, v, round(a * (1 - n / 80), 3), 0, 0)
            for n in range(6) for t, v, a, _, _ in ROWS]
    (store.folder / "played.csv").write_text(log(rows).replace(",25.5\n", ",50\n", 5))
    (store.folder / "live").mkdir()
    battery = ["--rated-mah", 500, "--chemistry", "lipo"]
    device = f"log={store.folder}/played.csv,version=4,speed=max,capacity=500"
    with Simulator(store.folder, "--device", device) as sim:
        with Gateway(store.folder / "live", sim.bus_address, *battery) as live:
            wait_until(lambda: live.status()["store"]["samples"] == len(rows), "every sample")
            assert live.stop() == 0
    store.add(live.cli("export").stdout, *battery)
    for verb in ["cycles", "health", "rul", "anomalies"]:
        expected = timeless(live.json(verb, "--window", "all"))
        assert timeless(store.json(verb, "--window", "all")) == expected, verb
    assert live.json("cycles")["devices"][0]["total_cycles"] == 12
    assert live.json("anomalies")["devices"][0]["anomalies"]


@pytest.mark.skipif(not (DATA / "abuse").is_dir(), reason=f"needs {DATA / 'abuse'}")
@pytest.mark.parametrize("name", ["lco_full_runaway", "lco_low_charge", "lfp_full"])
def test_an_indented_cell_is_critical_within_four_seconds_of_45_degrees(store, name):
    store.add((DATA / f"abuse/{name}.csv").read_bytes())
    hot = next(each["time"] for each in store.samples() if (each["temperature_c"] or 0) > 45)
    first = min(each["start"] for each in store.json("anomalies", "--device", "cell")["anomalies"]
                if each["severity"] == "critical")
    assert datetime.fromisoformat(first) - datetime.fromisoformat(hot) <= timedelta(seconds=4)
