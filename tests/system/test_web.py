"""The daemon's HTTP API, metrics and health check, as docs/api.md gives them."""

import json
import re
import resource
import shutil
import signal
import socket
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

from harness.gateway import Gateway, Page, cli
from harness.process import BIN, ROOT, Process, clean_environment, wait_until
from harness.sim import Simulator

NO_BUS = "unix:path=/nonexistent/bus"
TOKEN = "0123456789abcdef-secret"
HOSTILE = '<img src=x>"\'&#+/\n} 1'
CELL, BANK, NAMED = (f"C0:BA:00:00:00:0{n}" for n in (1, 2, 3))
LOG_START_S = 1_700_000_000


def import_files(folder):
    """A log of 10 s steps that pauses for an hour, and a table of 60 falling capacities."""
    seconds = [*range(0, 3000, 10), *range(6600, 9600, 10)]
    rows = [f"{LOG_START_S + s},{4 - s / 10_000:.3f},0.1" for s in seconds]
    (folder / "log.csv").write_text("\n".join(["time,voltage (V),current (A)", *rows, ""]))
    rows = [f"{n},{2000 - 5 * n}" for n in range(1, 61)]
    (folder / "table.csv").write_text("\n".join(["cycle,capacity_mah", *rows, ""]))
    for name, *flags in ("log", "--current-sign", "discharge"), ("table",):
        done = cli("import", folder / f"{name}.csv", "--device", name, "--rated-mah", 2000, *flags,
                   "--data-dir", folder / "store")
        assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    import_files(folder)
    with Simulator(folder, "--device", "samples=40,speed=max",
                   "--device", "bank,history=32768,past=300,samples=300",
                   "--device", f"samples=3,speed=max,name={quote(HOSTILE, safe='')}") as sim:
        with Gateway(folder, sim.bus_address, "--web-listen", "0", "--web-hosts", "Pi.Example",
                     "--gateway-name", 'shed "1"') as gateway:
            def is_complete():
                found = gateway.devices()
                counts = [found.get(each, {}).get("committed") for each in (CELL, BANK, NAMED)]
                return counts == [40, 300, 3] and found[BANK]["totals"]
            wait_until(is_complete, "every sample")
            yield gateway


@pytest.fixture(scope="module")
def page(running):
    return running.page()


def cause(reply):
    return reply.status, json.loads(reply.text)["error"]["code"]


def metrics(page):
    """{(name, device): value}, from lines that must each be well formed."""
    label = r'(\w+)="((?:[^"\\\n]|\\["\\n])*)"'
    values = {}
    for line in page.ask("/metrics").text.splitlines():
        if line.startswith(("# HELP gaugeway_", "# TYPE gaugeway_")):
            continue
        parts = re.fullmatch(rf"gaugeway_(\w+)(\{{{label}(?:,{label})*\}})? (\S+)", line)
        assert parts, line
        device = dict(re.findall(label, parts[2] or "")).get("device", "")
        values[parts[1], re.sub(r"\\(.)", r"\1", device)] = float(parts[parts.lastindex])
    return values


def test_the_fleet_has_each_devices_newest_sample_health_and_totals(running, page):
    fleet = page.api("fleet")
    assert fleet["gateway"]["name"] == 'shed "1"' == running.status()["daemon"]["name"]
    assert fleet["gateway"]["replace_within_days"] == 30
    devices = {each["address"] or each["device"]: each for each in fleet["devices"]}
    status = running.devices()
    for name, value in devices[CELL]["live"].items():
        assert name in ("power_state_name", "failed_sensors") or status[CELL]["last"][name] == value
    assert not devices[CELL]["stale"] and devices["log"]["stale"]
    assert devices["log"]["age_s"] > 365 * 86_400
    assert devices[BANK]["totals"]["discharged_wh"] == status[BANK]["totals"]["discharged_wh"] > 0
    assert devices[CELL]["totals"] is None and devices[CELL]["replace"] == "unknown"
    assert fleet["devices"][0] == devices["table"] and devices["table"]["live"] is None
    assert devices["table"]["health"]["soh_pct"] == pytest.approx(85, abs=0.5)
    assert [each["address"] for each in page.api("fleet", device=BANK)["devices"]] == [BANK]


@pytest.mark.parametrize("verb", ["health", "rul", "cycles", "anomalies"])
def test_a_query_gives_what_the_command_line_gives(running, page, verb):
    assert page.api(verb) == running.json(verb)
    assert (page.api(verb, device="log", window="2d")
            == running.json(verb, "--device", "log", "--window", "2d"))


def test_status_names_the_page_in_json_and_in_the_table(running, page):
    assert page.api("status")["page"] == {"url": page.url, "problem": None}
    assert page.api("status")["store"]["samples"] == running.status()["store"]["samples"]
    assert re.search(rf"page +{page.url}", running.cli("status").stdout)


def test_buckets_hold_the_extremes_and_the_mean_and_a_pause_stays_a_gap(page):
    answer = page.api("samples", device="log", points=16)
    assert answer["count"] == [60] * 5 + [0] + [60] * 5
    volts = answer["fields"]["voltage_v"]
    assert [volts[part][0] for part in ("min", "mean", "max")] == [3.941, 3.9705, 4.0]
    assert volts["mean"][5] is None and set(answer["fields"]["soc_pct"]["mean"]) == {None}
    assert answer["time_ms"][0] == LOG_START_S * 1000 + 295_000

    zoomed = page.api("samples", device="log", to="2023-11-14T22:13:50Z",
                      **{"from": (LOG_START_S + 10) * 1000})
    assert zoomed["fields"]["voltage_v"]["mean"] == [3.999, 3.998, 3.997]
    assert page.api("samples", device="log", window="1h")["time_ms"] == []
    assert page.api("samples", device="table")["time_ms"] == []


def test_the_fade_of_a_table_without_dates_is_by_cycle_and_ends_where_rul_says(running, page):
    fade = page.api("fade", device="table")
    assert fade["by_time"] is None and fade["threshold_pct"] == 80
    curve = fade["by_cycle"]
    assert curve["health_pct"] == pytest.approx([100 - n / 4 for n in curve["cycle"]], abs=0.3)
    rul = running.json("rul", "--device", "table")
    assert ([curve["forecast"]["end" + part] for part in ("_low", "", "_high")]
            == pytest.approx([rul["cycles_at_eol" + part] for part in ("_low", "", "_high")],
                             abs=0.51))


def test_metrics_are_in_base_units_and_leave_out_old_readings(running, page):
    values, cell = metrics(page), running.devices()[CELL]
    assert values["battery_voltage_volts", cell["name"]] == cell["last"]["voltage_v"]
    for name, field, scale in [("battery_current_amperes", "current_ma", 1e-3),
                               ("battery_charge_ratio", "soc_pct", 1e-2),
                               ("battery_charge_coulombs", "coulomb_mah", 3.6)]:
        assert values[name, cell["name"]] == pytest.approx(cell["last"][field] * scale)
    bank = running.devices()[BANK]
    assert (values["bank_discharged_joules_total", bank["name"]]
            == pytest.approx(bank["totals"]["discharged_wh"] * 3600))
    assert (values["device_up", cell["name"]], values["device_up", "log"]) == (1, 0)
    assert ("battery_voltage_volts", "log") not in values
    assert values["device_last_sample_timestamp_seconds", "log"] == LOG_START_S + 9590
    documented = (ROOT / "docs/api.md").read_text()
    assert [name for name, _ in values if f"`{name}`" not in documented] == []
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=page.ask("/metrics").text,
                       text=True, check=True)


def test_a_name_with_markup_quotes_and_a_newline_stays_text(running, page):
    name = running.devices()[NAMED]["name"]
    assert name == HOSTILE.replace("\n", "?") + "-000003"
    for route in "fade", "samples", "health":
        assert page.api(route, device=name)["device"] == name
    assert name in [each["device"] for each in page.api("fleet")["devices"]]
    assert metrics(page)["device_samples_total", name] == 3


@pytest.mark.parametrize("path, status, code, names", [
    ("samples", 400, "bad_request", "device is missing"),
    ("fade?device=%3Cb%3E%00%FF", 404, "unknown_device", "<b>??"),
    ("samples?device=log&points=2001", 400, "bad_request", "1 to 2000"),
    ("samples?device=log&points=-1", 400, "bad_request", "points"),
    ("samples?device=log&from=yesterday", 400, "bad_request", "RFC 3339"),
    ("samples?device=log&to=9223372036854775807", 400, "bad_request", "to is"),
    ("samples?device=log&from=2&to=1", 400, "bad_request", "from is after to"),
    ("samples?device=log&from=2&window=1h", 400, "bad_request", "not both"),
    ("health?window=soon", 400, "bad_request", "window"),
    ("health?devise=log", 400, "bad_request", "takes device, window"),
    ("health?device=log&device=table", 400, "bad_request", "more than once"),
    ("nothing", 404, "not_found", "/api/v1/nothing")])
def test_a_wrong_request_gets_its_cause(page, path, status, code, names):
    reply = page.ask("/api/v1/" + path)
    assert cause(reply) == (status, code)
    assert names in json.loads(reply.text)["error"]["message"]


def test_the_page_and_the_chart_library_are_served_and_no_other_file(page):
    assets = ROOT / "gateway/web/assets"
    assert page.ask("/").text == (assets / "index.html").read_text()
    for file in assets.glob("*.js"):
        reply = page.ask(f"/assets/{file.name}")
        assert reply.text == file.read_text()
        assert reply.headers["Content-Type"] == "text/javascript; charset=utf-8"
    assert "Dygraph" in page.ask("/lib/dygraph.min.js").text
    assert ".dygraph-legend" in page.ask("/lib/dygraph.css").text
    for path in "/assets/../CMakeLists.txt", "/lib/dygraph.js", "/lib/%2e%2e/dygraphs/dygraph.css":
        assert cause(page.ask(path)) == (404, "not_found")


@pytest.mark.parametrize("path", ["/", "/api/v1/fleet", "/nothing"])
def test_every_answer_forbids_inline_scripts_framing_and_other_origins(page, path):
    reply = page.ask(path, "HEAD", {"Origin": "http://other.example"})
    policy = reply.headers["Content-Security-Policy"]
    assert "script-src 'self';" in policy and "frame-ancestors 'none'" in policy
    assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert "Access-Control-Allow-Origin" not in reply.headers
    assert int(reply.headers["Content-Length"]) > 0


def test_only_reading_under_a_known_host_is_allowed(page):
    for path in "/", "/api/v1/fleet", "/metrics", "/healthz":
        assert cause(page.ask(path, headers={"Host": "other.example"})) == (403, "bad_host")
        assert page.ask(path, headers={"Host": "pi.example:443"}).status == 200
    for method in "POST", "PUT", "DELETE", "OPTIONS":
        assert cause(page.ask("/api/v1/fleet", method)) == (405, "method_not_allowed")


@pytest.mark.parametrize("flags, names", [
    (["--web-listen", "0.0.0.0:0"], "needs a token"),
    (["--web-listen", "[::]:0", "--web-token", ""], "needs a token"),
    (["--web-listen", "pi.example:80"], "numeric address"),
    (["--web-listen", "65536"], "numeric address"),
    (["--web-hosts", "pi:80"], "no port"),
    (["--web-token", "too-brief"], "16 to 256")])
def test_wrong_settings_are_refused_before_anything_starts(tmp_path, flags, names):
    done = cli("run", "--data-dir", tmp_path / "store", *flags, timeout=60)
    assert done.returncode != 0 and names in done.stderr and "too-brief" not in done.stderr
    assert not (tmp_path / "store").exists()


def test_a_token_guards_the_data_and_is_never_shown(tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\n")
    with Gateway(tmp_path, NO_BUS, "--debug", "--web-listen", "0",
                 "--web-token-file", tmp_path / "token") as gateway:
        page = gateway.page()
        for path in "/api/v1/fleet", "/api/v1/status", "/metrics":
            for wrong in {}, {"Authorization": f"Bearer {TOKEN[:-1]}"}:
                assert cause(page.ask(path, headers=wrong)) == (401, "unauthorized")
            reply = page.ask(path, headers={"Authorization": f"Bearer {TOKEN}"})
            assert reply.status == 200 and TOKEN not in reply.text
        assert [page.ask(path).status for path in ("/", "/healthz")] == [200, 200]
    assert TOKEN not in gateway.log()


def test_samples_show_before_their_commit(tmp_path):
    with Simulator(tmp_path, "--device", "interval=100") as sim:
        with Gateway(tmp_path, sim.bus_address, "--web-listen", "0",
                     "--commit-interval", "10m") as gateway:
            page = gateway.page()
            wait_until(gateway.samples, "the commit of a new device")
            wait_until(lambda: sum(page.api("samples", device=CELL)["count"])
                       > len(gateway.samples()), "more samples than are committed")


def test_a_busy_port_is_reported_once_does_not_stop_collection_and_is_taken_later(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        with Simulator(tmp_path, "--device", "interval=100") as sim:
            with Gateway(tmp_path, sim.bus_address, "--web-listen", port) as gateway:
                wait_until(lambda: len(gateway.samples()) > 30, "samples, past the first retry")
                assert gateway.status()["page"]["url"] is None
                assert "already in use" in gateway.cli("status").stdout
                holder.close()
                wait_until(lambda: gateway.status()["page"]["url"], "the page", timeout=120)
                assert gateway.page().api("status")["page"]["problem"] is None
                assert gateway.log().count("already in use") == 1


def test_healthz_fails_for_as_long_as_the_store_cannot_be_written(tmp_path):
    with Simulator(tmp_path, "--device", "interval=100") as sim:
        with Gateway(tmp_path, sim.bus_address, "--web-listen", "0") as gateway:
            page, pid = gateway.page(), gateway.process.child.pid
            assert json.loads(page.ask("/healthz").text) == {"status": "ok"}
            limits = resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
            wait_until(lambda: page.ask("/healthz").status == 503, "a commit to fail")
            assert cause(page.ask("/healthz")) == (503, "store_failed")
            assert page.api("fleet")["gateway"]["problems"][0]["source"] == "store"
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
            wait_until(lambda: page.ask("/healthz").status == 200, "a commit to succeed")


def test_a_reload_replaces_the_server_under_an_open_connection(tmp_path):
    settings = tmp_path / "gaugeway.toml"
    settings.write_text('[web]\nlisten = "127.0.0.1:0"\n')
    environment = clean_environment()
    del environment["GAUGEWAY_WEB_LISTEN"]
    command = [BIN / "gaugeway", "run", "--config", settings, "--data-dir", tmp_path / "store"]
    with Process(command, tmp_path / "log", environment, start_new_session=True) as daemon:
        daemon.wait_for_log("the page is at")
        page = Page(re.search(r"the page is at (\S+)", daemon.log())[1])
        with socket.create_connection(page.address):
            assert page.ask("/metrics").status == 200
            settings.write_text(f'[web]\nlisten = "{page.address[1]}"\ntoken = "{TOKEN}"\n')
            daemon.child.send_signal(signal.SIGHUP)
            wait_until(lambda: daemon.log().count(f"the page is at {page.url}") == 2, "the reload")
        assert page.ask("/metrics").status == 401
        threads = Path(f"/proc/{daemon.child.pid}/task").glob("*/comm")
        assert [each.read_text() for each in threads].count("web\n") == 1
        assert daemon.stop() == 0
