"""`gaugeway demo`: the real daemon against simulated devices."""

import json
import re
import shlex
import signal
import socket
import subprocess

import pytest

from harness.gateway import Gateway, Page, cli
from harness.process import BIN, Process, clean_environment, wait_until
from harness.sim import Simulator


def check_page(page):
    fleet = {device["device"]: device for device in page.api("fleet")["devices"]}
    assert list(fleet) == [device["device"] for device in page.api("rul")["devices"]]
    assert fleet["sim-worn-drone-pack"]["replace"] == "soon"
    assert not fleet["sim-healthy-scanner"]["replace_soon"]
    assert "temp_high" in [alarm["type"] for alarm in fleet["sim-overheating-tool"]["alarms"]]

    worn = page.api("fade", device="sim-worn-drone-pack")
    for axis in worn["by_cycle"], worn["by_time"]:
        assert axis["health_pct"][0] > axis["health_pct"][-1] + 5
        forecast = axis["forecast"]
        assert forecast["from"] <= forecast["end_low"] < forecast["end"] < forecast["end_high"]
    coin = page.api("fade", device="sim-coin-door-sensor")
    assert (coin["primary"], coin["threshold_pct"], coin["by_cycle"]) == (True, 0, None)
    assert coin["by_time"]["health_pct"][0] > 90 > 20 > coin["by_time"]["forecast"]["from_pct"]


def test_every_query_has_an_answer_and_the_suggested_commands_work(tmp_path):
    state = tmp_path / "it's state"
    # The user's own gateway has the page's port, a token, a broker and a webhook.
    theirs = socket.create_server(("127.0.0.1", 0))
    taken = f"127.0.0.1:{theirs.getsockname()[1]}"
    user = clean_environment(XDG_STATE_HOME=str(state), GAUGEWAY_DATA_DIR=str(tmp_path / "real"),
                             GAUGEWAY_WEB_LISTEN=taken, GAUGEWAY_WEB_TOKEN="0123456789abcdef",
                             GAUGEWAY_MQTT_URL=f"mqtt://{taken}",
                             GAUGEWAY_WEBHOOK_URL=f"http://{taken}/hook")

    def ask(*words):
        return json.loads(cli(*words, "--json", "--data-dir", state / "gaugeway-demo").stdout)

    with theirs, Process([BIN / "gaugeway", "demo"], tmp_path / "demo.log", user) as demo:
        demo.wait_for_log("Ctrl-C", timeout=180)
        demo.wait_for_log("temp_high")
        devices = ask("status")["devices"]
        assert len(devices) >= 5
        assert all(d["simulated"] and d["link"]["state"] == "streaming" for d in devices)
        hot = ["--device", "sim-overheating-tool"]
        wait_until(lambda: "temp_high" in [a["type"] for a in ask("anomalies", *hot)["anomalies"]],
                   "the alarm")
        worn, healthy = ["--device", "sim-worn-drone-pack"], ["--device", "sim-healthy-scanner"]
        assert ask("health", *worn)["soh_pct"] < 85 < ask("health", *healthy)["soh_pct"]
        assert ask("rul", *worn)["remaining_days"] < ask("rul", *healthy)["remaining_days"]
        assert ask("rul", "--device", "sim-coin-door-sensor")["remaining_days"] > 0
        assert ask("cycles", *worn)["total_cycles"] > 20
        check_page(Page(re.search(r"See them at (\S+)", demo.log())[1]))
        assert ask("status")["sinks"] == []
        assert demo.stop(signal.SIGINT) == 0
        theirs.setblocking(False)
        with pytest.raises(BlockingIOError):
            theirs.accept()

    suggested = [shlex.split(line, comments=True)
                 for line in demo.log().splitlines() if "# " in line]
    assert len(suggested) >= 4
    for command in suggested:
        done = subprocess.run(command, env=user, capture_output=True, text=True, check=True)
        assert "(simulated)" in done.stdout
    assert not (tmp_path / "real").exists()

    assert cli("demo", "--seconds", "0.1", "--data-dir", state / "gaugeway-demo").returncode == 0
    assert abs(ask("status")["devices"][0]["samples"] - devices[0]["samples"]) < 100


def test_the_demo_leaves_a_store_of_real_devices_alone(tmp_path):
    with Simulator(tmp_path, "--device", "samples=5,speed=max") as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_until(lambda: len(gateway.samples()) == 5, "samples")
    done = gateway.cli("demo", "--seconds", "1")
    assert done.returncode == 1 and "real devices" in done.stderr
    assert len(gateway.samples()) == 5
