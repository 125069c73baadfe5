"""The daemon against a real mosquitto."""

import json
import re
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack
from datetime import datetime
from types import SimpleNamespace
from urllib.parse import quote

import jinja2.sandbox
import pytest
from harness.broker import Broker, Subscriber, certificate
from harness.gateway import Gateway, cli
from harness.process import free_port, wait_until
from harness.sim import Simulator

ONE = "gaugeway/device/c0ba00000001"
HOSTILE = "$+/#\"<b>{{7*7}}{%x%}\n'é"
GATEWAY = "pi/#+ 1"
GATEWAY_STATUS = "gaugeway/gateway/pi%2F%23%2B%201/status"
FIELDS = ["voltage_v", "voltage_mv", "temperature_c", "soc_pct", "current_ma", "coulomb_mah",
          "soh_pct", "power_state", "status_flags", "cycle_count"]
# Of homeassistant/components/sensor/const.py, as far as they are used.
UNITS = {"battery": {"%"}, "voltage": {"V", "mV"}, "current": {"A", "mA"}, "energy": {"Wh", "kWh"},
         "temperature": {"°C"}, "duration": {"d", "h", "min", "s"}, "timestamp": {None},
         "problem": {None}}


def run_gateway(folder, sim, url, *flags, name=GATEWAY):
    folder.mkdir(exist_ok=True)
    return Gateway(folder, sim.bus_address, "--mqtt-url", url, "--gateway-name", name,
                   "--mqtt-state-interval", "200ms", *flags)


def sink(gateway):
    return (gateway.status()["sinks"] or [{"problem": None, "backlog": 0}])[0]


def drain(gateway):
    def drained():
        status = gateway.status()
        return (all(d["committed"] == d["samples"] for d in status["devices"])
                and status["sinks"][0]["backlog"] == status["sinks"][0]["backlog_findings"] == 0)
    wait_until(drained, "the backlog to drain")


def render(template, payload):
    environment = jinja2.sandbox.ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(value=payload, value_json=json.loads(payload))


def configs(heard, number):
    return {message.topic.split("/")[3]: json.loads(message.payload)
            for message in heard.messages("homeassistant/")
            if f"/gaugeway_c0ba0000000{number}/" in message.topic}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """1 wears out fast, 2 is hot with a hostile name and no current sensor, and 3 is a bank."""
    folder = tmp_path_factory.mktemp("fleet")
    devices = ["version=4,speed=max,interval=60000,samples=4000,fade=1,health=97",
               f"name={quote(HOSTILE, safe='')},interval=200,ambient=55,faults=no-current-sensor",
               "bank,interval=200,history=4096,past=50"]
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        heard = stack.enter_context(Subscriber(broker))
        sim = stack.enter_context(Simulator(folder, *(w for d in devices for w in ("--device", d))))
        gateway = stack.enter_context(run_gateway(folder, sim, broker.url, "--rated-mah", "2000"))
        wait_until(lambda: sim.device()["finished"] and "remaining_days" in configs(heard, 1)
                   and "charged_wh" in configs(heard, 3)
                   and heard.last("gaugeway/device/c0ba00000002/anomaly"), "the fleet")
        sim.command("pause all")
        drain(gateway)
        heard.catch_up()
        yield SimpleNamespace(broker=broker, heard=heard, gateway=gateway)


def test_every_sample_is_published_with_the_values_of_the_store(fleet):
    stored = fleet.gateway.samples("--device", "iBattery-000001")
    published = sorted(fleet.heard.objects(f"{ONE}/sample"), key=lambda s: s["time_ms"])
    assert len(stored) == 4000
    assert ([[s[key] for key in ["time", *FIELDS]] for s in published]
            == [[s[key] for key in ["time", *FIELDS]] for s in stored])


def test_the_state_never_goes_back_and_ends_with_the_newest_sample_and_forecast(fleet):
    newest = max(s["time_ms"] for s in fleet.heard.objects(f"{ONE}/sample"))
    forecast = max(fleet.heard.objects(f"{ONE}/rul"), key=lambda f: f["time_ms"])

    def is_current():
        state = fleet.heard.objects(f"{ONE}/state")[-1]
        return (state["time_ms"], state["remaining_days"]) == (newest, forecast["remaining_days"])
    wait_until(is_current, "the last state")
    states = fleet.heard.objects(f"{ONE}/state")
    assert states == sorted(states, key=lambda s: s["time_ms"])
    assert states[-1]["replace_soon"] is True


def test_each_entity_renders_a_value_of_its_kind_from_the_retained_state(fleet):
    with Subscriber(fleet.broker) as late:
        entities = [m for m in late.messages("homeassistant/") if m.retained]
        assert len({json.loads(m.payload)["unique_id"] for m in entities}) == len(entities) > 30
        for message in entities:
            assert re.fullmatch(r"homeassistant/(binary_)?sensor/[\w-]+/[\w-]+/config",
                                message.topic, re.ASCII)
            config = json.loads(message.payload)
            kind = config.get("device_class")
            assert kind is None or config.get("unit_of_measurement") in UNITS[kind]
            assert [late.last(a["topic"]) for a in config["availability"]] == ["online"] * 2
            state = late.last(config["state_topic"])
            value = render(config["value_template"], state)
            if "/binary_sensor/" in message.topic:
                assert value in ("ON", "OFF")
            elif kind == "timestamp":
                assert datetime.fromisoformat(value).tzinfo
            elif "state_class" in config:
                assert float(value) == json.loads(state)[message.topic.split("/")[3]]
            else:
                assert value in ("active", "idle", "charging", "discharging", "charged", "critical")
            unknown = json.dumps(dict.fromkeys(json.loads(state)))
            assert render(config["value_template"], unknown) == "None"
        assert not [m for m in late.messages("gaugeway/") if m.topic.endswith("/sample")]


def test_a_device_has_only_the_entities_that_it_has_values_for(fleet):
    assert "current_ma" in configs(fleet.heard, 1)
    assert not {"current_ma", "coulomb_mah", "charged_wh"} & set(configs(fleet.heard, 2))


def test_a_hostile_name_stays_text_and_its_alarm_shows(fleet):
    name = HOSTILE.replace("\n", "?") + "-000002"
    alarm = configs(fleet.heard, 2)["alarm"]
    state = fleet.heard.last(alarm["state_topic"])
    assert alarm["device"]["name"] == json.loads(state)["device"] == name
    assert render(alarm["value_template"], state) == "ON"
    assert "temp_high" in json.loads(render(alarm["json_attributes_template"], state))["alarms"]
    assert all(re.fullmatch(r"[\w/%-]+", m.topic, re.ASCII) for m in fleet.heard.messages())


def test_home_assistants_birth_has_the_entities_announced_again(fleet):
    topic = "homeassistant/sensor/gaugeway_c0ba00000001/voltage_v/config"
    before = len(fleet.heard.payloads(topic))
    fleet.broker.publish("homeassistant/status", "online")
    wait_until(lambda: len(fleet.heard.payloads(topic)) > before, "the announcement")


def test_an_offline_that_is_not_true_is_corrected(fleet):
    fleet.broker.publish(GATEWAY_STATUS, "offline")
    fleet.heard.catch_up()
    fleet.heard.wait_for(GATEWAY_STATUS, "online")
    assert "its own gateway_name" in fleet.gateway.log()


def test_a_frozen_broker_and_restarts_of_both_sides_lose_no_sample(tmp_path):
    port = free_port()
    door = f"listener {port} 127.0.0.1\nallow_anonymous true"
    with Broker(tmp_path, door) as broker, Simulator(tmp_path, "--device", "interval=20") as sim, \
            Subscriber(broker) as first, \
            run_gateway(tmp_path, sim, f"mqtt://127.0.0.1:{port}") as gateway:
        wait_until(lambda: first.payloads(f"{ONE}/sample"), "a sample")
        sim.command("pause 1")
        drain(gateway)
        first.catch_up()
        times = {s["time"] for s in first.objects(f"{ONE}/sample")}
        first.stop()
        # What is sent now reaches the kernel, and is never acknowledged.
        broker.process.child.send_signal(signal.SIGSTOP)
        sim.command("resume 1")
        wait_until(lambda: sink(gateway)["backlog"] > 20, "a backlog")
        broker.process.stop(signal.SIGKILL)
        wait_until(lambda: "Check" in (sink(gateway)["problem"] or ""), "the problem")
        sim.command("pause 1")
        assert gateway.stop() == 0

        broker.start()
        with Subscriber(broker) as second:
            gateway.start()
            drain(gateway)
            second.catch_up()
            times |= {s["time"] for s in second.objects(f"{ONE}/sample")}
        assert times == {s["time"] for s in gateway.samples()}

        broker.process.stop()
        broker.start()
        with Subscriber(broker) as third:
            third.wait_for(GATEWAY_STATUS, "online")
            assert json.loads(third.last(f"{ONE}/state"))["time"] == max(times)
            assert "voltage_v" in configs(third, 1)
            wait_until(lambda: sink(gateway)["problem"] is None, "the problem to go")
            gateway.stop(signal.SIGKILL)
            third.wait_for(GATEWAY_STATUS, "offline")


def test_a_gateway_that_lost_a_device_leaves_it_to_the_one_that_has_it(tmp_path):
    device = ("--device", "interval=100")
    with Broker(tmp_path) as broker, Subscriber(broker) as heard, \
            Simulator(tmp_path, *device) as here, Simulator(tmp_path, *device) as there, \
            run_gateway(tmp_path / "a", here, broker.url, "--mqtt-samples", "false", name="a") as a:
        heard.wait_for(f"{ONE}/status", "online")
        here.command("fault 1 vanish")
        wait_until(lambda: a.status()["devices"][0]["link"]["state"] != "streaming", "the loss")
        assert not heard.payloads(f"{ONE}/sample") and sink(a)["backlog"] == 0
        with run_gateway(tmp_path / "b", there, broker.url, name="b"):
            wait_until(lambda: "/b/" in json.dumps(configs(heard, 1).get("time")), "the move")
            assert a.stop() == 0
            heard.wait_for("gaugeway/gateway/a/status", "offline")
            a.start()
            heard.wait_for("gaugeway/gateway/a/status", "online")
        speakers = "".join(state["gateway"] for state in heard.objects(f"{ONE}/state"))
        assert re.fullmatch("a+b+", speakers)
        assert "offline" not in heard.payloads(f"{ONE}/status")
        assert all("/b/" in c["availability"][0]["topic"] for c in configs(heard, 1).values())


def test_samples_that_the_broker_forbids_wait_until_it_allows_them(tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite #\ntopic deny gaugeway/device/+/sample\n")
    with Broker(tmp_path, f"acl_file {acl}") as broker, Subscriber(broker) as heard, \
            Simulator(tmp_path, "--device", "speed=max,samples=30") as sim, \
            run_gateway(tmp_path, sim, broker.url) as gateway:
        wait_until(lambda: "sample: not authorized" in (sink(gateway)["problem"] or ""), "refusal")
        wait_until(lambda: sink(gateway)["backlog"] == 30 and heard.last(f"{ONE}/state"), "a state")
        acl.write_text("topic readwrite gaugeway/#\ntopic readwrite mark/#\n")
        broker.process.child.send_signal(signal.SIGHUP)
        # A batch that the reload cuts in two is sent again whole.
        wait_until(lambda: len(set(heard.payloads(f"{ONE}/sample"))) == 30, "the samples")
        broker.process.stop()
        broker.start()
        wait_until(lambda: "refuses homeassistant/" in (sink(gateway)["problem"] or ""), "refusal")


def test_messages_over_the_brokers_limit_are_set_aside(tmp_path):
    with Broker(tmp_path, "max_packet_size 200") as broker, \
            Simulator(tmp_path, "--device", "speed=max,samples=30") as sim, \
            run_gateway(tmp_path, sim, broker.url) as gateway:
        wait_until(lambda: sink(gateway).get("set_aside", 0) >= 30, "the refusals")
        last = wait_until(lambda: sink(gateway)["last_set_aside"], "the commit")
        assert "too large" in last["reason"]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A broker with a listener for each way of guarding it."""
    folder = tmp_path_factory.mktemp("guarded")
    for name in ("broker", "client", "stranger"):
        certificate(folder, name)
    subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "me", "s3cret"], check=True)
    (folder / "right").write_text("s3cret\n")
    (folder / "wrong").write_text("s3cret!\n")
    ports = {name: free_port() for name in ("tls", "mutual", "password", "closed")}
    tls = (f"127.0.0.1\nallow_anonymous true\ncertfile {folder}/broker.pem\n"
           f"keyfile {folder}/broker.key\ncafile {folder}/client.pem\n")
    more = (f"listener {ports['tls']} {tls}listener {ports['mutual']} {tls}"
            f"require_certificate true\nlistener {ports['password']} 127.0.0.1\n"
            f"password_file {folder}/users\n")
    with Broker(folder, more) as broker, Subscriber(broker) as heard:
        yield SimpleNamespace(folder=folder, heard=heard, ports=ports)


def doctor(folder, url, *flags, env=None):
    done = cli("doctor", "--json", "--data-dir", folder / "none", "--mqtt-url", url, *flags,
               env=env)
    assert "s3cret" not in done.stdout + done.stderr
    return next(check for check in json.loads(done.stdout)["checks"] if check["name"] == "mqtt")


TRUST = "ca=broker.pem"


@pytest.mark.parametrize("url, files, remedy", [
    ("mqtts://localhost:{tls}", TRUST, None),
    ("mqtts://localhost:{tls}", "", "not trusted"),
    ("mqtts://localhost:{tls}", "ca=stranger.pem", "not trusted"),
    ("mqtts://localhost:{tls}", "ca=missing.pem", "cannot read"),
    ("mqtts://localhost:{tls}", "ca=users", "holds no certificate"),
    ("mqtts://127.0.0.1:{tls}", TRUST, "for another host"),
    ("mqtt://localhost:{tls}", "", "without TLS"),
    ("mqtts://localhost:{password}", TRUST, "takes TLS"),
    ("mqtts://localhost:{mutual}", f"{TRUST} cert=client.pem key=client.key", None),
    ("mqtts://localhost:{mutual}", f"{TRUST} cert=client.pem key=stranger.key", "belongs to"),
    ("mqtts://localhost:{mutual}", f"{TRUST} cert=stranger.pem key=stranger.key", "certificate"),
    ("mqtts://localhost:{mutual}", TRUST, "certificate"),
    ("mqtt://localhost:{password}", "password=right", None),
    ("mqtt://localhost:{password}", "password=wrong", "mqtt.password"),
    ("mqtt://localhost:{closed}", "", "Connection refused"),
])
def test_doctor_connects_or_gives_the_remedy_and_publishes_nothing(guarded, url, files, remedy):
    flags = ["--mqtt-username", "me"] if "password" in files else []
    for kind, name in (pair.split("=") for pair in files.split()):
        flags += [f"--mqtt-{kind}-file", guarded.folder / name]
    before = guarded.heard.messages("gaugeway")
    check = doctor(guarded.folder, url.format(**guarded.ports), *flags)
    assert check["status"] == ("failed" if remedy else "ok"), check
    assert (remedy or "MQTT 5") in check["detail"]
    guarded.heard.catch_up()
    assert guarded.heard.messages("gaugeway") == before


@pytest.mark.parametrize("host, status", [("localhost", "ok"), ("127.0.0.1", "failed")])
def test_the_systems_authorities_are_trusted_for_the_right_host(guarded, host, status):
    assert doctor(guarded.folder, f"mqtts://{host}:{guarded.ports['tls']}",
                  env={"SSL_CERT_FILE": str(guarded.folder / "broker.pem")})["status"] == status


def test_samples_go_over_tls_with_a_client_certificate(guarded, tmp_path):
    folder = guarded.folder
    with Simulator(tmp_path, "--device", "speed=max,samples=1000") as sim, \
            run_gateway(tmp_path, sim, f"mqtts://localhost:{guarded.ports['mutual']}",
                        "--mqtt-ca-file", folder / "broker.pem", "--mqtt-topic", "site/x",
                        "--mqtt-cert-file", folder / "client.pem", "--mqtt-discovery", "false",
                        "--mqtt-key-file", folder / "client.key"):
        wait_until(lambda: len(guarded.heard.payloads("site/x/device/c0ba00000001/sample")) == 1000,
                   "the samples")
    assert not guarded.heard.messages("homeassistant")


def test_a_handshake_that_stalls_holds_up_neither_collection_nor_stopping(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute, \
            Simulator(tmp_path, "--device", "speed=max,samples=30") as sim, \
            run_gateway(tmp_path, sim, f"mqtts://127.0.0.1:{mute.getsockname()[1]}") as gateway:
        wait_until(lambda: sink(gateway)["backlog"] == 30, "the samples")
        assert gateway.stop() == 0


def test_a_broker_that_refuses_mqtt_5_is_spoken_to_in_3_1_1(tmp_path):
    def serve(server):
        for _ in range(2):
            with server.accept()[0] as client:
                level = client.recv(1000)[8]
                client.sendall(bytes([0x20, 2, 0, 0 if level == 4 else 1]))
                client.recv(1000)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=[server], daemon=True).start()
        check = doctor(tmp_path, f"mqtt://127.0.0.1:{server.getsockname()[1]}")
    assert check["status"] == "ok" and "MQTT 3.1.1" in check["detail"]
