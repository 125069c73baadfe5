"""Runs the queries of deploy/grafana/ against an influxd, expanded as Grafana 12 expands them."""

import json
import re
import time
from dataclasses import dataclass

from harness.process import ROOT

GRAFANA = ROOT / "deploy/grafana"
BOARDS = {name: json.loads((GRAFANA / f"dashboards/{name}.json").read_text())
          for name in ["fleet", "device"]}
[GROUP] = json.loads((GRAFANA / "provisioning/alerting/gaugeway.json").read_text())["groups"]
UNIT_MS = {"s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "y": 365 * 86_400_000}
PANEL_WIDTH_POINTS = 1000


def milliseconds(duration):
    return int(duration[:-1]) * UNIT_MS[duration[-1]]


@dataclass
class Query:
    text: str
    span_ms: int
    panel: dict = None
    rule: dict = None

    @property
    def interval_ms(self):
        """Grafana picks a round figure near this one."""
        least = milliseconds((self.panel or {}).get("interval", "1s"))
        return max(least, self.span_ms // PANEL_WIDTH_POINTS // 1000 * 1000)

    def expanded(self, device, now_ms):
        """The browser fills in the variables, and then the server its macros."""
        def variable(match):
            assert match[0] == "${device:singlequote}", f"{match[0]} does not escape a quote"
            return "'" + device.replace("'", "\\'") + "'"
        text = re.sub(r"\$\{[^}]*\}|\$device|\[\[\w+\]\]", variable, self.text)
        period = f"time >= {now_ms - self.span_ms}ms and time <= {now_ms}ms"
        return text.replace("$timeFilter", period).replace(
            "$__interval", f"{self.interval_ms // 1000}s")


def _queries():
    for name, board in BOARDS.items():
        span_ms = milliseconds(board["time"]["from"].removeprefix("now-"))
        for panel in board["panels"]:
            assert not panel.get("panels"), "a collapsed row hides its panels from the tests"
            own_ms = milliseconds(panel["timeFrom"]) if "timeFrom" in panel else span_ms
            for target in panel.get("targets", []):
                yield f"{name}/{panel['title']}", Query(target["query"], own_ms, panel)
        for variable in board["templating"].get("list", []):
            yield f"{name}/${variable['name']}", Query(variable["query"], span_ms)
        for annotation in board["annotations"].get("list", []):
            yield f"{name}/@{annotation['name']}", Query(annotation["target"]["query"], span_ms)
    for rule in GROUP["rules"]:
        for step in rule["data"]:
            if step["datasourceUid"] != "__expr__":
                span_ms = 1000 * step["relativeTimeRange"]["from"]
                yield f"alert/{rule['title']}", Query(step["model"]["query"], span_ms, rule=rule)


QUERIES = dict(_queries())
assert len(QUERIES) == len(list(_queries())), "two queries have one name"


class Grafana:
    def __init__(self, influxd, db="telemetry", now_ms=None):
        self.influxd, self.db = influxd, db
        self.now_ms = now_ms or round(time.time() * 1000)

    def rows(self, name, device=None):
        """After the panel's sorting. Fails if the panel names a column that the rows lack."""
        query = QUERIES[name]
        rows = self.influxd.query(query.expanded(device, self.now_ms), self.db)
        for row in rows:
            if "time" in row:
                row["Time"] = row.pop("time")
        if rows and query.panel:
            assert set(named_columns(query.panel)) <= rows[0].keys()
            for step in query.panel.get("transformations", []):
                for key in step["options"].get("sort", []):
                    rows.sort(key=lambda row: row[key["field"]], reverse=key["desc"])
        return rows

    def states(self, name):
        """{device or gateway: whether it fires}, through the rule's own reduce and threshold."""
        rule = QUERIES[name].rule
        query, reduce, threshold = (step["model"] for step in rule["data"])
        assert query["resultFormat"] == "time_series"
        assert (reduce["type"], reduce["expression"], reduce["reducer"]) == (
            "reduce", query["refId"], "last")
        assert (threshold["type"], threshold["expression"], threshold["refId"]) == (
            "threshold", reduce["refId"], rule["condition"])
        [[kind, [limit]]] = [(each["evaluator"]["type"], each["evaluator"]["params"])
                             for each in threshold["conditions"]]
        [label] = re.findall(r"\$labels\.(\w+)", rule["annotations"]["summary"])
        states = {}
        for row in self.rows(name):
            [value] = [row[column] for column in row.keys() - {"Time", label}]
            if value is not None:
                states[row[label]] = {"gt": value > limit, "lt": value < limit}[kind]
        return states


def named_columns(panel):
    for override in panel["fieldConfig"]["overrides"]:
        assert override["matcher"]["id"] == "byName"
        yield override["matcher"]["options"]
        yield from (each["value"] for each in override["properties"]
                    if each["id"] == "custom.fillBelowTo")
    for step in panel.get("transformations", []):
        assert step["id"] in {"sortBy", "organize"}
        yield from (key["field"] for key in step["options"].get("sort", []))
        for option in ["includeByName", "indexByName", "excludeByName", "renameByName"]:
            yield from step["options"].get(option, {})
    if reduced := panel.get("options", {}).get("reduceOptions"):
        shown = {override["matcher"]["options"]: each["value"]
                 for override in panel["fieldConfig"]["overrides"]
                 for each in override["properties"] if each["id"] == "displayName"}
        for name in re.fullmatch(r"/\^\((.*)\)\$/", reduced["fields"])[1].split("|"):
            assert name not in shown, "a field is matched by the name that is displayed"
            yield next((column for column in shown if shown[column] == name), name)
    for target in panel["targets"]:
        yield from re.findall(r"\$tag_(\w+)", target.get("alias", ""))
