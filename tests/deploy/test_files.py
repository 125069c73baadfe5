"""The files of deploy/, as far as they can be checked without Grafana and Docker."""

import base64
import copy
import json
import os
import re
import shutil
import subprocess
import urllib.request

import pytest
import yaml

from harness.influx import Influxd
from harness.influx_grafana import BOARDS, GRAFANA, GROUP
from harness.process import ROOT

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
[SOURCE] = yaml.safe_load(
    (GRAFANA / "provisioning/datasources/gaugeway.yaml").read_text())["datasources"]
# Each is in valueFormats/categories.ts of @grafana/data 12.4, or has one of its two prefixes.
UNITS = {"bytes", "celsius", "dateTimeFromNow", "litre", "mamp", "mamph", "percent", "s", "short",
         "volt", "watth", "suffix:days", "suffix:h", "time:YYYY-MM-DD"}


def objects(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for each in value if isinstance(value, list) else []:
        yield from objects(each)


def test_the_committed_json_is_what_the_source_generates(tmp_path):
    subprocess.run([GRAFANA / "source/generate.sh", tmp_path], check=True)
    made = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.json")]
    assert len(made) == 3
    for path in made:
        assert (tmp_path / path).read_text() == (GRAFANA / path).read_text(), (
            "run deploy/grafana/source/generate.sh")


def test_the_dashboards_fit_grafanas_schema_and_spoilt_ones_do_not(tmp_path):
    def spoilt(kind, change):
        board = copy.deepcopy(BOARDS["device"])
        change(next(panel for panel in board["panels"] if panel["type"] == kind))
        return board
    bad = {"type": spoilt("gauge", lambda panel: panel.update(type="dial")),
           "key": spoilt("table", lambda panel: panel.update(titel="x")),
           "option": spoilt("stat", lambda panel: panel["options"].update(graphMode="bars")),
           "custom": spoilt("timeseries", lambda panel: panel["fieldConfig"]["defaults"][
               "custom"].update(lineWidth="1"))}
    subprocess.run([ROOT / "scripts/node_modules.sh"], check=True)
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")
    shutil.copy(ROOT / "tests/deploy/schema.ts", tmp_path)
    for name, board in (BOARDS | bad).items():
        (tmp_path / f"{name}.ts").write_text(
            'import type { Dashboard } from "./schema";\n'
            f"export const board: Dashboard = {json.dumps(board, indent=1)};\n")
    (tmp_path / "tsconfig.json").write_text(json.dumps({"compilerOptions": {
        "strict": True, "noEmit": True, "skipLibCheck": True, "types": [], "lib": ["ES2022"],
        "module": "preserve"}}))
    errors = subprocess.run([ROOT / "node_modules/.bin/tsc"], cwd=tmp_path, text=True,
                            capture_output=True).stdout
    assert set(re.findall(r"^(\S+)\.ts\(\d+,\d+\): error", errors, re.M)) == bad.keys(), errors


def test_every_unit_is_one_of_grafanas():
    found = {each["value"] if each.get("id") == "unit" else each.get("unit")
             for each in objects(BOARDS)}
    assert found - {None} == UNITS


def test_every_query_and_link_leads_to_something_provisioned():
    for each in objects([BOARDS, GROUP]):
        if "rawQuery" in each:
            assert each["datasource"] == {"type": SOURCE["type"], "uid": SOURCE["uid"]}
        assert each.get("datasourceUid") in {None, "__expr__", SOURCE["uid"]}
    assert {each["url"] for each in objects(BOARDS) if "url" in each} == {
        *(f"/d/{board['uid']}" for board in BOARDS.values()),
        f"/d/{BOARDS['device']['uid']}?var-device=${{__value.raw:percentencode}}"}
    assert [rule["noDataState"] for rule in GROUP["rules"]].count("Alerting") == 1


@pytest.mark.parametrize("name", BOARDS)
def test_panels_fill_the_grid_without_overlap(name):
    cells = [(x, y) for at in (panel["gridPos"] for panel in BOARDS[name]["panels"])
             for x in range(at["x"], at["x"] + at["w"]) for y in range(at["y"], at["y"] + at["h"])]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]


def test_compose_is_pinned_private_and_refers_only_to_what_exists():
    for service in COMPOSE["services"].values():
        assert re.fullmatch(r"[\w/]+:\d+\.\d+\.\d+", service["image"])
        assert all(re.match(r"\$\{\w+:-127\.0\.0\.1\}:", port) for port in service["ports"])
        assert service["healthcheck"]["test"]
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert source in COMPOSE["volumes"] or (DEPLOY / source).exists()
        for key, value in service["environment"].items():
            assert key.endswith("_FILE") or not re.search("PASSWORD|TOKEN|KEY|AUTHORIZATION", key)
            if value.startswith("/run/secrets/"):
                assert os.path.basename(value) in COMPOSE["secrets"].keys() & service["secrets"]
    grafana = COMPOSE["services"]["grafana"]
    assert set(re.findall(r"\$\{(\w+)\}", json.dumps(SOURCE))) <= {
        key.removesuffix("__FILE") for key in grafana["environment"]}
    [provider] = yaml.safe_load(
        (GRAFANA / "provisioning/dashboards/gaugeway.yaml").read_text())["providers"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in grafana["volumes"]
    schema = json.loads((ROOT / "package.json").read_text())["devDependencies"]["@grafana/schema"]
    assert grafana["image"].endswith(f":{schema}")


def test_secrets_are_made_once_and_only_their_owner_reads_them(tmp_path):
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))

    def make():
        said = subprocess.check_output([folder / "make-secrets.sh"], text=True)
        files = [folder / secret["file"] for secret in COMPOSE["secrets"].values()]
        assert {file.stat().st_mode & 0o777 for file in files} == {0o600}
        values = [file.read_text() for file in files]
        assert all(re.fullmatch("[0-9a-f]{48}", value) and value not in said for value in values)
        return values
    first = make()
    assert len(set(first)) == 3 and make() == first


def test_the_datasources_header_can_carry_the_credentials_of_influxdb_1(tmp_path):
    with Influxd(tmp_path, admin=("grafana", "secret")) as server:
        request = urllib.request.Request(f"{server.url}/query?q=SHOW+USERS", headers={
            SOURCE["jsonData"]["httpHeaderName1"]:
                "Basic " + base64.b64encode(b"grafana:secret").decode()})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            assert b"grafana" in answer.read()
