"""What the daemon promises of its store, as a whole process."""

import resource
import signal
import sqlite3
from contextlib import closing

from harness.gateway import Gateway
from harness.process import wait_until
from harness.sim import Simulator

FIRST = "C0:BA:00:00:00:01"


def count(gateway, key="samples"):
    return gateway.devices().get(FIRST, {}).get(key, 0)


def wait_for_more(gateway, more=20, key="samples"):
    target = count(gateway, key) + more
    wait_until(lambda: count(gateway, key) >= target, f"{target} {key}")


def uptimes(gateway):
    return [sample["uptime_ms"] for sample in gateway.samples()]


def test_clean_stops_lose_and_double_nothing(tmp_path):
    with Simulator(tmp_path, "--device", "interval=5,lossless") as sim:
        with Gateway(tmp_path, sim.bus_address, "--commit-interval", "60s") as gateway:
            for how in [signal.SIGINT, signal.SIGTERM]:
                wait_for_more(gateway)
                assert gateway.stop(how) == 0
                gateway.start()
            wait_for_more(gateway)
            assert gateway.stop() == 0
            assert uptimes(gateway) == sim.uptimes()
            assert gateway.log().count("locally only") == 3


def test_a_kill_loses_nothing_that_was_committed(tmp_path):
    with Simulator(tmp_path, "--device", "interval=5") as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            for _ in range(3):
                wait_for_more(gateway, key="committed")
                committed = gateway.samples()
                gateway.stop(signal.SIGKILL)
                assert not gateway.status()["daemon"]["running"]
                gateway.start()
                assert gateway.samples()[:len(committed)] == committed
            stored = uptimes(gateway)
            assert stored == sorted(set(stored))
            assert "is intact" in gateway.cli("doctor").stdout


def test_a_malformed_packet_is_counted_and_the_link_stays(tmp_path):
    with Simulator(tmp_path, "--device", "interval=20") as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_for_more(gateway)
            for kind in ["version", "long"]:
                sim.command(f"fault 1 malformed {kind}")
                wait_for_more(gateway)
            assert count(gateway, "malformed") == 2
            assert sim.device()["connections"] == 1
            assert "no packet version 0" in gateway.log() and "too long" in gateway.log()


def test_across_a_wrap_and_a_reboot_time_only_goes_forward(tmp_path):
    start = 2**32 - 1000
    with Simulator(tmp_path, "--device", f"interval=20,lossless,uptime={start}") as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_for_more(gateway, 100)
            assert "has restarted" not in gateway.log()
            sim.command("fault 1 reboot")
            gateway.process.wait_for_log("has restarted")
            wait_for_more(gateway)
            gateway.stop()
            times = [sample["time"] for sample in gateway.samples()]
            assert times == sorted(set(times))
            assert uptimes(gateway) == sim.uptimes()


def test_a_full_disk_is_reported_and_nothing_is_lost_once_it_clears(tmp_path):
    with Simulator(tmp_path, "--device", "interval=20,lossless") as sim:
        with Gateway(tmp_path, sim.bus_address) as gateway:
            wait_for_more(gateway, key="committed")
            pid = gateway.process.child.pid
            limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
            # Room for its log, but not for the store's, which is longer already.
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (16384, limits[1]))
            problem = wait_until(lambda: gateway.status()["store"]["problem"], "a problem")
            assert "disk is full" in problem and "disk is full" in gateway.log()
            wait_for_more(gateway)
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
            gateway.process.wait_for_log("written again")
            assert gateway.stop() == 0
            assert uptimes(gateway) == sim.uptimes()


def test_a_store_that_is_locked_newer_or_damaged_is_refused_and_left_alone(tmp_path):
    def refused(*verbs):
        before = database.read_bytes()
        answers = [gateway.cli(verb) for verb in verbs]
        assert [done.returncode for done in answers] == [1] * len(verbs)
        assert database.read_bytes() == before
        return [done.stderr for done in answers]

    with Gateway(tmp_path, "unix:path=/nonexistent/bus") as gateway:
        database = gateway.data_dir / "gaugeway.db"
        assert "is locked" in refused("run")[0]
        assert gateway.status()["daemon"]["radio_problem"]
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("PRAGMA user_version = 99")
    assert all("newer version" in text for text in refused("run", "status", "health", "export"))
    database.write_bytes(b"garbage" * 1000)
    assert all("is damaged" in text for text in refused("run", "status", "health", "export"))


def test_device_name_follows_one_device_under_exactly_that_name(tmp_path):
    with Simulator(tmp_path, "--device", "count=2,interval=20") as sim:
        flags = ["--device-name", "iBattery", "--timeout", "10"]
        with Gateway(tmp_path, sim.bus_address, *flags) as gateway:
            wait_until(lambda: len(gateway.samples()) > 50, "samples")
            assert {sample["device"] for sample in gateway.samples()} == {"iBattery"}
            assert sorted(device["connections"] for device in sim.stats()["devices"]) == [0, 1]
