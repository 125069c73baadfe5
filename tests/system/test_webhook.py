"""The daemon's alerts, at a real HTTP server."""

import json
import signal
from urllib.parse import quote

from harness.broker import certificate
from harness.gateway import Gateway, cli
from harness.process import wait_until
from harness.sim import Simulator
from harness.webhook import Receiver

HOT = "interval=200,ambient=55"


def sink(gateway):
    return (gateway.status()["sinks"] or [{"problem": None}])[0]


def test_an_alert_outlasts_an_outage_and_a_kill_and_shows_no_secret(tmp_path):
    name = quote('<!channel> @all "x"\n', safe="")
    with Receiver() as receiver, Simulator(tmp_path, "--device", f"{HOT},name={name}") as sim:
        receiver.status = 503
        (tmp_path / "url").write_text(receiver.url + "\n")
        with Gateway(tmp_path, sim.bus_address, "--webhook-url-file", tmp_path / "url",
                     env={"GAUGEWAY_WEBHOOK_TOKEN": "s3cret"}) as gateway:
            wait_until(lambda: "HTTP 503" in (sink(gateway)["problem"] or ""), "the problem")
            assert (sink(gateway)["target"], sink(gateway)["backlog"]) == (receiver.origin, 0)
            shown = json.dumps(gateway.status())
            gateway.stop(signal.SIGKILL)
            receiver.status = 204
            gateway.start()
            event = wait_until(receiver.events, "the alert")[0]
            assert "s3cret" not in shown + gateway.log()
    first = receiver.posts[0]
    assert event["id"] == json.loads(first.body)["id"] == first.headers["Idempotency-Key"]
    assert (first.path, first.headers["Authorization"]) == ("/s3cret?key=s3cret", "Bearer s3cret")
    assert (event["event"], event["anomaly"]["type"]) == ("anomaly_started", "temp_high")
    assert event["device"].startswith('<!channel> @all "x"')
    assert "temperature rose to" in event["text"] and not set("<>@\n") & set(event["text"])


def test_a_battery_that_wears_out_gives_one_replace_soon_in_two_runs(tmp_path):
    device = "version=4,speed=max,interval=60000,samples=6000,fade=1,health=97"
    with Receiver() as receiver, Simulator(tmp_path, "--device", device) as sim, \
            Gateway(tmp_path, sim.bus_address, "--webhook-url", receiver.url,
                    "--rated-mah", "2000") as gateway:
        def told():
            return [event for event in receiver.events() if event["event"] == "replace_soon"]
        wait_until(told, "replace soon", 120)
        gateway.stop()
        gateway.start()
        wait_until(lambda: sim.device()["finished"], "the last sample", 120)
        assert gateway.stop() == 0
        assert sink(gateway)["backlog_findings"] == 0
        assert len(told()) == 1
        assert told()[0]["forecast"]["replace_date"][:10] in told()[0]["text"]


def test_text_goes_over_tls_only_to_a_server_that_is_trusted(tmp_path):
    files = certificate(tmp_path, "server")
    with Receiver(files) as receiver, Simulator(tmp_path, "--device", HOT) as sim, \
            Gateway(tmp_path, sim.bus_address, "--webhook-url", receiver.url,
                    "--webhook-format", "text") as gateway:
        wait_until(lambda: "webhook.ca_file" in (sink(gateway)["problem"] or ""), "the problem")
        gateway.stop()
        assert not receiver.posts
        gateway.flags += ["--webhook-ca-file", files[0]]
        gateway.start()
        post = wait_until(lambda: receiver.posts, "the alert")[0]
    assert post.headers["Content-Type"] == "text/plain; charset=utf-8"
    assert post.body.startswith("Warning: iBattery-000001: temperature rose to")


def test_doctor_checks_the_settings_and_sends_nothing(tmp_path):
    with Receiver() as receiver:
        def check(*flags):
            done = cli("doctor", "--json", "--data-dir", tmp_path, "--webhook-url", receiver.url,
                       *flags)
            assert "s3cret" not in done.stdout + done.stderr
            return next(c for c in json.loads(done.stdout)["checks"] if c["name"] == "webhook")
        assert check()["status"] == "ok"
        assert "cannot read" in check("--webhook-ca-file", tmp_path / "missing")["detail"]
        assert not receiver.posts
