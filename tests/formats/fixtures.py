"""What the generator and the tests share: how a fixture is opened, and what is recorded of it."""

import gzip
import json
import re
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from harness.gateway import cli
from harness.process import BIN, clean_environment

HERE = Path(__file__).resolve().parent
GATEWAY_NAME = "fixture"
HOT_ADDRESS = "C0:BA:00:00:00:02"
QUERIES = {"status": [], "health": [], "rul": [], "cycles": [], "anomalies": ["--window", "all"]}
# They depend on the day, the folder or the release's wording.
UNRECORDED = {"daemon", "page", "path", "size_bytes", "eol_time", "overdue", "needs", "message"}


def tool(side, *words):
    """The output of formats_gateway or formats_device."""
    done = subprocess.run([BIN.parent / f"tests/bin/formats_{side}", *map(str, words)],
                          env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read(file):
    return gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()


def copy_store(release, folder):
    folder.mkdir(exist_ok=True)
    (folder / "gaugeway.db").write_bytes(read(release / "gaugeway.db.gz"))
    return folder


def output(*words):
    done = cli(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def answers(store):
    """Of every query, with the devices by name."""
    def lasting(members):
        return {key: value for key, value in members.items() if key not in UNRECORDED}

    found = {}
    for verb, flags in QUERIES.items():
        answer = json.loads(output(verb, *flags, "--json", "--data-dir", store),
                            object_hook=lasting)
        answer["devices"] = {each.get("device") or each["name"]: each for each in answer["devices"]}
        found[verb] = answer
    return found


def exported(store, *flags):
    lines = output("export", "--format", "jsonl", "--data-dir", store, *flags).splitlines()
    return [json.loads(line) for line in lines]


def is_delivered(gateway):
    sinks = gateway.status()["sinks"]
    return not any(sink["backlog"] or sink["backlog_findings"] for sink in sinks)


def in_influxd(influxd):
    """The samples, by device and time."""
    rows = influxd.query("SELECT * FROM battery_telemetry")
    return {(row["device"], row["time"]): row for row in rows}


def in_broker(subscriber):
    samples = [json.loads(message.payload) for message in subscriber.messages("gaugeway/device/")
               if message.topic.endswith("/sample")]
    return {(sample["device"], sample["time_ms"]): sample for sample in samples}


def mqtt_client(broker):
    """The identifier with which the daemon last connected."""
    return re.findall(r" as (gaugeway\w+) ", broker.process.log())[-1]


def last_number(blob):
    """Of a blob of zigzag-signed LEB128 numbers."""
    groups = re.findall(rb"[\x80-\xff]*[\x00-\x7f]", blob)[-1]
    folded = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(groups))
    return folded >> 1 ^ -(folded & 1)


def format_of(store):
    """The store's version, and all that may change only with it."""
    with closing(sqlite3.connect(store / "gaugeway.db")) as db:
        def column(query):
            return [row[0] for row in db.execute(query) if row[0]]
        return column("PRAGMA user_version")[0], {
            "tables": {" ".join(sql.split()) for sql in column("SELECT sql FROM sqlite_schema")},
            "checkpoints": {state[0] for state in column("SELECT state FROM analysis")},
            "bookmarks": {(numbers[0], last_number(numbers))
                          for numbers in column("SELECT bookmark FROM extents")}}
