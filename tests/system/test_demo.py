"""`gaugeway demo`: the real daemon against simulated devices."""

import json
import shlex
import signal
import subprocess

from harness.gateway import Gateway, cli
from harness.process import BIN, Process, clean_environment, wait_until
from harness.sim import Simulator


def test_every_query_has_an_answer_and_the_suggested_commands_work(tmp_path):
    state = tmp_path / "it's state"
    user = clean_environment(XDG_STATE_HOME=str(state), GAUGEWAY_DATA_DIR=str(tmp_path / "real"))

    def ask(*words):
        return json.loads(cli(*words, "--json", "--data-dir", state / "gaugeway-demo").stdout)

    with Process([BIN / "gaugeway", "demo"], tmp_path / "demo.log", user) as demo:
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
        assert demo.stop(signal.SIGINT) == 0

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
