"""What one device's information, history, totals or battery level become in the gateway."""

import json
import signal

import pytest
from harness.backlog import assert_exactly_once, wait_until_caught_up, wall_ms
from harness.gateway import Gateway, cli
from harness.influx import Influxd
from harness.process import BIN, Process, wait_until
from harness.sim import Simulator

FIRST = "C0:BA:00:00:00:01"


def first(gateway):
    return gateway.devices().get(FIRST, {})


def anomalies(answer):
    return [each for device in answer.get("devices", [answer]) for each in device["anomalies"]]


@pytest.mark.parametrize("fault", ["mtu23-cut", "mtu23-none"])
def test_history_comes_whole_at_the_smallest_mtu(tmp_path, fault):
    device = f"history=65536,interval=100,past=2000,samples=2010,faults={fault}"
    with Simulator(tmp_path, "--device", device) as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_until_caught_up(sim, gateway)
            assert_exactly_once(sim, gateway)
            assert sim.device()["frames"] > 128


def test_a_ring_in_flash_is_read_across_a_reboot_and_the_device_needs_no_settings(tmp_path):
    device = "history=16384,storage=flash,interval=100,past=20,cell=lfp,capacity=3300"
    with Simulator(tmp_path, "--device", device) as sim:
        with Gateway(tmp_path, sim.bus_address, "--chemistry", "lipo") as gateway:
            wait_until(lambda: first(gateway).get("committed"), "a first visit")
            assert gateway.stop() == 0
            for command in ["fault 1 reboot", "stats"]:
                taken = sim.device()["samples"]
                wait_until(lambda: sim.device()["samples"] > taken + 3, "more samples")
                sim.command(command)
            gateway.start()
            wait_until(lambda: first(gateway)["committed"] > taken + 4, "the new boot's samples")
            assert gateway.stop() == 0
            stored, truth = gateway.samples(), sim.samples()
            for sample, true in zip(stored, truth):
                assert sample["uptime_ms"] == true["uptime_ms"]
                assert abs(wall_ms(sample) - true["wall_ms"]) < 1000
            said = first(gateway)
            assert said["battery"] == {"chemistry": "lfp", "series": 1, "rated_mah": 3300}
            assert said["information"]["interval_ms"] == 100
            assert int(said["information"]["boot_id"], 16) == truth[-1]["boot_id"]
            assert said["information"]["boot_id"] in gateway.cli("status").stdout
            health = gateway.json("health", "--device", FIRST, "--chemistry", "lipo")
            assert (health["chemistry"], health["rated_mah"]) == ("lfp", 3300)


def test_a_devices_own_section_outranks_its_information_and_the_defaults_do_not(tmp_path):
    settings = tmp_path / "gaugeway.toml"
    settings.write_text(f'[battery]\nchemistry = "lipo"\n[devices."{FIRST}"]\nrated_mah = 900\n')
    with (Simulator(tmp_path, "--device", "info,interval=100,cell=lfp,capacity=3300") as sim,
          Gateway(tmp_path, sim.bus_address, "--config", settings) as gateway):
        wait_until(lambda: first(gateway).get("committed"), "a sample")
        assert first(gateway)["battery"] == {"chemistry": "lfp", "series": 1, "rated_mah": 900}


def test_an_overwritten_stretch_is_a_gap_of_its_size_everywhere(tmp_path):
    with (Influxd(tmp_path) as influx,
          Simulator(tmp_path, "--device", "history=1024,interval=10,past=600") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", influx.url) as gateway):
        wait_until(lambda: first(gateway).get("committed"), "a first visit")
        assert gateway.stop() == 0
        taken = sim.device()["samples"]
        wait_until(lambda: sim.device()["samples"] > taken + 500, "the ring to wrap")
        gateway.start()
        wait_until(lambda: influx.query("SELECT * FROM battery_anomaly WHERE type = 'history_gap'"),
                   "the gap to be written")
        assert gateway.stop() == 0

        numbers = {each["uptime_ms"]: each["number"] for each in sim.samples()}
        stored = [numbers[each["uptime_ms"]] for each in gateway.samples()]
        assert stored[0] > 0 and stored == sorted(set(stored))
        missing = stored[-1] - stored[0] + 1 - len(stored)
        assert first(gateway)["history"]["missed"] == missing > 0
        remote = json.loads(cli("anomalies", "--json", "--influxdb-url", influx.url).stdout)
        for answer in [gateway.json("anomalies"), remote]:
            assert missing == sum(each["value"] for each in anomalies(answer)
                                  if each["type"] == "history_gap")


def test_two_gateways_both_catch_up_and_give_a_sample_nearly_one_time(tmp_path):
    with Simulator(tmp_path, "--device", "count=3,history=8192,past=300,samples=300") as sim:
        errors = []
        for name in ["one", "two"]:
            (tmp_path / name).mkdir()
            with Gateway(tmp_path / name, sim.bus_address) as gateway:
                wait_until_caught_up(sim, gateway)
                assert gateway.stop() == 0
                errors.append(assert_exactly_once(sim, gateway))
        assert max(abs(one - two) for one, two in zip(*errors)) < 500


def test_a_client_that_knows_only_telemetry_follows_a_new_device(tmp_path):
    with (Simulator(tmp_path, "--device", "history=4096,totals,interval=50,past=50") as sim,
          open(tmp_path / "lines", "w") as output,
          Process([BIN / "gaugeway", "stream", "--json"], tmp_path / "stream.log",
                  sim.environment(), stdout=output) as stream):
        wait_until(lambda: len(sim.uptimes()) >= 10, "ten packets")
        sim.command("pause 1")
        assert stream.stop(signal.SIGINT) == 0
        lines = (tmp_path / "lines").read_text().splitlines()
        assert [json.loads(line)["uptime_ms"] for line in lines] == sim.uptimes()
        assert sim.device()["requests"] == 0


def test_a_banks_totals_reach_status_and_influxdb(tmp_path):
    with (Influxd(tmp_path) as influx,
          Simulator(tmp_path, "--device", "bank,history=32768,past=1800,samples=1800") as sim,
          Gateway(tmp_path, sim.bus_address, "--influxdb-url", influx.url) as gateway):
        wait_until(lambda: influx.query("SELECT * FROM battery_totals"), "totals to be written")
        wait_until_caught_up(sim, gateway)
        assert gateway.stop() == 0
        point = influx.query("SELECT * FROM battery_totals")[-1]
        samples = gateway.samples()
        watt_hours = sum(each["voltage_v"] * each["current_ma"] for each in samples) * 2 / 3.6e6
        assert point["discharged_wh"] == pytest.approx(watt_hours, rel=0.02)
        last = samples[-1]
        assert point["time_to_empty_s"] == pytest.approx(
            3600 * last["coulomb_mah"] / last["current_ma"], rel=0.1)
        assert "time_to_full_s" not in point
        assert point["time"] == wall_ms(last)
        types = {row["fieldKey"]: row["fieldType"]
                 for row in influx.query("SHOW FIELD KEYS FROM battery_totals")}
        assert (types["fuel_l"], types["engine_revolutions"]) == ("float", "integer")
        totals = first(gateway)["totals"]
        assert (totals["discharged_wh"], totals["time_to_full_s"]) == (point["discharged_wh"], None)
        assert f"{point['discharged_wh']:.1f} Wh" in gateway.cli("status").stdout


def test_a_bank_with_no_history_streams_and_gives_its_totals(tmp_path):
    with (Simulator(tmp_path, "--device", "bank,interval=500") as sim,
          Gateway(tmp_path, sim.bus_address) as gateway):
        totals = wait_until(lambda: first(gateway).get("totals"), "totals")
        assert totals["discharged_wh"] is not None and totals["time_to_empty_s"] > 3600
        assert (first(gateway)["link"]["state"], first(gateway)["history"]) == ("streaming", None)


def test_a_listed_battery_service_gives_samples_with_only_a_level(tmp_path):
    with (Simulator(tmp_path, "--device", "count=2,service=level,soc=63,past=5,samples=5") as sim,
          Gateway(tmp_path, sim.bus_address, "--allow", FIRST) as gateway):
        wait_until(lambda: first(gateway).get("committed"), "a level")
        assert gateway.stop() == 0
        sample = gateway.samples()[0]
        assert {key for key in sample if sample[key] is not None} == {"time", "device", "soc_pct"}
        assert abs(sample["soc_pct"] - sim.samples()[-1]["soc_centi_pct"] / 100) <= 1
        assert anomalies(gateway.json("anomalies")) == []
        assert "a steady fall in its level" in gateway.cli("rul", "--device", FIRST).stdout
        assert sim.device(2)["connections"] == 0
