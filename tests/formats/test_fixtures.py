"""This version opens all that each release wrote. Never change a release's folder to make it so."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from formats.fixtures import (GATEWAY_NAME, HERE, HOT_ADDRESS, answers, copy_store, exported,
                              format_of, in_broker, in_influxd, is_delivered, mqtt_client, output,
                              read, tool)
from harness.backlog import wall_ms
from harness.broker import Broker, Subscriber
from harness.gateway import Gateway, cli
from harness.influx import Influxd
from harness.process import ROOT, wait_until
from harness.sim import Simulator
from harness.webhook import Receiver

RELEASES = sorted(HERE.glob("[0-9]*.*"))
assert RELEASES
# A later release may forecast better, but not from other data.
FORECAST = re.compile(r"/(remaining_|cycles_at_eol)\w*$")
FIELDS = ["voltage_mv", "temperature_c", "soc_pct", "current_ma", "coulomb_mah", "soh_pct",
          "power_state", "status_flags", "cycle_count"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


@pytest.fixture
def store(release, tmp_path):
    return copy_store(release, tmp_path / "store")


@pytest.fixture
def recorded(release):
    return json.loads(read(release / "recorded/answers.json.gz"))


def assert_described(release, name, description):
    """Every recorded line is still there."""
    def by_name(text):
        return dict(line.split(" =", 1) for line in text.splitlines())
    then = by_name(read(next((release / "recorded").glob(f"{name}.txt*"))).decode())
    now = by_name(description)
    assert then
    assert [(key, old, now.get(key)) for key, old in then.items() if now.get(key) != old] == []


def assert_same(now, then, path=""):
    """But for keys that have been added since."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{path}/{key}"
            assert_same(now[key], value, f"{path}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for index, pair in enumerate(zip(now, then)):
            assert_same(*pair, f"{path}/{index}")
    else:
        assert now == pytest.approx(then, rel=0.25 if FORECAST.search(path) else 1e-9), path


def test_the_store_holds_all_that_it_did(release, store):
    assert_described(release, "store", tool("gateway", "store", store))


def test_the_queries_answer_as_they_did_and_write_nothing(release, store, recorded):
    assert_same(answers(store), recorded["queries"])
    assert_same(exported(store), recorded["samples"])
    assert_same(exported(store, "--summaries"), recorded["summaries"])
    assert (store / "gaugeway.db").read_bytes() == read(release / "gaugeway.db.gz")


def test_an_import_goes_on_where_it_left_off(store, recorded, tmp_path):
    before = [each for each in recorded["samples"] if each["device"] == "log"]
    after_s = (wall_ms(before[-1]) - wall_ms(before[0])) // 1000 + 120
    (tmp_path / "more.csv").write_text(f"time_s,voltage_v,current_a\n{after_s},4.2,0.5\n")
    output("import", tmp_path / "more.csv", "--device", "log", "--data-dir", store)
    *old, new = exported(store, "--device", "log")
    assert_same(old, before)
    assert (wall_ms(new), new["current_ma"]) == (wall_ms(before[-1]) + 120_000, -500)


def test_the_daemon_delivers_what_was_owed_and_goes_on(store, recorded, tmp_path):
    owed = recorded["owed"]
    before = {(each["device"], wall_ms(each)): each for each in recorded["samples"]}
    cooled = f"address={HOT_ADDRESS},speed=max,interval=10000,samples=20"
    with Simulator(tmp_path, "--device", cooled) as sim, Influxd(tmp_path) as influxd, \
            Broker(tmp_path) as broker, Subscriber(broker) as subscriber, Receiver() as receiver:
        (tmp_path / "names.toml").write_text(f'[devices."{HOT_ADDRESS}"]\nalias = "hot"\n')
        with Gateway(tmp_path, sim.bus_address, "--config", tmp_path / "names.toml",
                     "--gateway-name", GATEWAY_NAME, "--influxdb-url", influxd.url,
                     "--mqtt-url", broker.url, "--webhook-url", receiver.url) as gateway:
            stored = recorded["queries"]["status"]["devices"]["hot"]["samples"]
            wait_until(lambda: gateway.devices()[HOT_ADDRESS]["committed"] == stored + 20
                       and is_delivered(gateway), "delivery")
            assert gateway.stop() == 0
        subscriber.catch_up()
        delivered = {"influxdb": in_influxd(influxd), "mqtt": in_broker(subscriber)}
        assert mqtt_client(broker) == owed["mqtt_client"]

    after = {(each["device"], wall_ms(each)): each for each in exported(store)}
    assert_same(after, before)
    assert len(after) == len(before) + 20
    for sink, samples in delivered.items():
        assert owed[sink]
        assert samples.keys() == {*map(tuple, owed[sink])} | (after.keys() - before.keys()), sink
        for key, sample in samples.items():
            assert [sample.get(name) for name in FIELDS] == [after[key][name] for name in FIELDS]

    alerts = [event["id"] for event in receiver.events()]
    assert alerts[0] == owed["next_alert"]
    assert not set(alerts) & set(owed["alerts_sent"])
    # The end of an episode is told only if the store remembers that its start was.
    (heat,) = (each for each in owed["alerts_sent"] if "/temp_high/" in each)
    assert heat.replace("anomaly_started", "anomaly_ended") in alerts


def test_a_change_to_a_table_or_a_blob_has_a_new_store_version_and_fixtures(tmp_path):
    with Simulator(tmp_path, "--device", "history=1024,past=5") as sim, \
            Gateway(tmp_path, sim.bus_address) as gateway:
        wait_until(lambda: gateway.status()["store"]["samples"], "a sample")
    version, parts = format_of(gateway.data_dir)
    released = dict(format_of(copy_store(each, tmp_path / each.name)) for each in RELEASES)
    assert version in released, "generate the fixtures of this format"
    assert parts == released[version], "raise kFormatVersion, so that older versions refuse it"


@pytest.mark.parametrize("name", ["secrets", "secret-files"])
def test_a_configuration_means_what_it_did(release, name):
    file = release / f"{name}.toml"
    assert_described(release, name, tool("gateway", "config", file))
    copy_store(release, release / "store")
    assert json.loads(output("status", "--json", "--config", file))["store"]["samples"] > 0


def test_a_configuration_in_a_newer_format_is_refused(release):
    file = release / "secrets.toml"
    file.write_text(re.sub(r"^version = \d+", "version = 99\nnew_key = 1", file.read_text()))
    done = cli("status", "--config", file)
    assert done.returncode == 1 and "format version 99" in done.stderr


def test_the_profile_holds_all_that_it_did_and_its_table_compiles(release):
    assert_described(release, "cell", tool("device", "profile", release / "cell.profile"))
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", "-I",
                    ROOT / "protocol/include", release / "cell.c"], check=True)


@pytest.mark.parametrize("kind", ["gauge", "bank", "history"])
def test_the_flash_holds_all_that_it_did(release, kind):
    assert_described(release, kind, tool("device", kind, release / f"{kind}.flash"))


def test_the_generator_leaves_a_versions_folder_alone(tmp_path):
    folder = tmp_path / output("--version").split()[-1]
    folder.mkdir()
    done = subprocess.run([sys.executable, "-m", "formats.generate", "--into", tmp_path],
                          cwd=HERE.parent, capture_output=True, text=True)
    assert done.returncode == 1 and f"{folder} exists" in done.stderr
    assert not any(folder.iterdir())
