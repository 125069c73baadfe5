// The kinds of panel, and the look that both dashboards share.

import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as gauge from "@grafana/grafana-foundation-sdk/gauge";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as statetimeline from "@grafana/grafana-foundation-sdk/statetimeline";
import * as table from "@grafana/grafana-foundation-sdk/table";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";

import { datasource, episodes, target } from "./queries.js";

/** How far back the panels of the present look. Gateways report every minute. */
export const present = "1h";

/** The SDK has no builder for InfluxDB's queries. */
export function influx(...given: Parameters<typeof target>) {
  return { build: () => ({ ...target(...given), _implementsDataqueryVariant() {} }) };
}

export function steps(base: string, ...above: [number, string][]) {
  return new dashboard.ThresholdsConfigBuilder()
    .mode(dashboard.ThresholdsMode.Absolute)
    .steps([{ value: null, color: base }, ...above.map(([value, color]) => ({ value, color }))]);
}

export function words(map: Record<string, [text: string, color: string]>): dashboard.ValueMapping[] {
  const options = Object.fromEntries(
    Object.entries(map).map(([key, [text, color]], index) => [key, { text, color, index }]),
  );
  return [{ type: dashboard.MappingType.ValueToText, options }];
}

export const verdicts = words({ 0: ["Not yet", "text"], 1: ["Soon", "orange"], 2: ["Now", "red"] });

/** Field options by their id, such as `unit` or `custom.width`. */
export type Look = Record<string, unknown>;

export const properties = (look: Look) =>
  Object.entries(look).map(([id, value]) => ({ id, value }));

export const coloured: Look = {
  "custom.cellOptions": { type: common.TableCellDisplayMode.ColorText },
};

export const deviceColumn: Look = {
  displayName: "Device",
  links: [
    {
      title: "Open this device",
      url: "/d/gaugeway-device?var-device=${__value.raw:percentencode}",
    },
  ],
};

/** Grafana matches the fields by the names that it displays. */
const reduce = (calc: string, fields: string[]) =>
  new common.ReduceDataOptionsBuilder().calcs([calc]).fields(`/^(${fields.join("|")})$/`);

const legend = () =>
  new common.VizLegendOptionsBuilder()
    .showLegend(true)
    .displayMode(common.LegendDisplayMode.List)
    .placement(common.LegendPlacement.Bottom);

/** Shows the named columns of a query's one row. `last`, unlike `lastNotNull`, admits a gap. */
export function figures(title: string, query: string, columns: Record<string, Look>) {
  const names = Object.keys(columns);
  const panel = new stat.PanelBuilder()
    .title(title)
    .datasource(datasource)
    .withTarget(influx(query, "table"))
    .reduceOptions(reduce("last", names.map((name) => `${columns[name]?.displayName ?? name}`)))
    .graphMode(common.BigValueGraphMode.None)
    .textMode(
      names.length > 1 ? common.BigValueTextMode.ValueAndName : common.BigValueTextMode.Value,
    )
    .thresholds(steps("text"))
    .noValue("Unknown")
    .height(4);
  for (const [name, look] of Object.entries(columns)) {
    if (Object.keys(look).length > 0) panel.overrideByName(name, properties(look));
  }
  return panel;
}

/** Shows the first row. Without `min` and `max`, the other rows give the scale. */
export function dial(title: string, query: string, column: string, unit: string) {
  return new gauge.PanelBuilder()
    .title(title)
    .datasource(datasource)
    .withTarget(influx(query, "table"))
    .reduceOptions(reduce("first", [column]))
    .fieldMinMax(true)
    .unit(unit)
    .thresholds(steps("blue"))
    .noValue("Unknown")
    .height(6);
}

export function trend(title: string, query: string, unit: string, alias = "$col") {
  return new timeseries.PanelBuilder()
    .title(title)
    .datasource(datasource)
    .withTarget(influx(query, "time_series", alias))
    .interval("10s")
    .unit(unit)
    .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.PaletteClassic))
    .spanNulls(3_600_000)
    .legend(legend())
    .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi))
    .height(8);
}

export function states(title: string, query: string, alias: string) {
  return new statetimeline.PanelBuilder()
    .title(title)
    .datasource(datasource)
    .withTarget(influx(query, "time_series", alias))
    .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.PaletteClassic))
    .mergeValues(true)
    .legend(legend())
    .height(5);
}

/** Shows only the named columns, in their order. A `-` before `sort` reverses it. */
export function list(title: string, query: string, sort: string, columns: Record<string, Look>) {
  const names = Object.keys(columns);
  const panel = new table.PanelBuilder()
    .title(title)
    .datasource(datasource)
    .withTarget(influx(query, "table"))
    .withTransformation({
      id: "sortBy",
      options: { sort: [{ field: sort.replace(/^-/, ""), desc: sort.startsWith("-") }] },
    })
    .withTransformation({
      id: "organize",
      options: {
        includeByName: Object.fromEntries(names.map((name) => [name, true])),
        indexByName: Object.fromEntries(names.map((name, index) => [name, index])),
        excludeByName: {},
        renameByName: {},
      },
    })
    .thresholds(steps("text"))
    .height(8);
  for (const [name, look] of Object.entries(columns)) panel.overrideByName(name, properties(look));
  return panel;
}

export function anomalyLog(where: string, withDevice: boolean) {
  const query = episodes(
    `last("severity") AS "severity", max("duration_s") AS "duration_s", ` +
      `last("message") AS "message"`,
    where,
    withDevice ? ["device", "type"] : ["type"],
  );
  return list("Anomaly log", query, "-Time", {
    Time: { displayName: "Began", "custom.width": 180 },
    ...(withDevice ? { device: { ...deviceColumn, "custom.width": 240 } } : {}),
    type: { displayName: "Type", "custom.width": 190 },
    severity: {
      displayName: "Severity",
      "custom.width": 100,
      mappings: words({ warning: ["Warning", "orange"], critical: ["Critical", "red"] }),
      ...coloured,
    },
    duration_s: { displayName: "Lasted", unit: "s", noValue: "Not ended", "custom.width": 110 },
    message: { displayName: "What happened, and what to do" },
  })
    .description("Episodes that began in the period, to the minute. Silence is shown apart.")
    .span(24);
}

export function board(title: string, uid: string, other: string, otherUid: string) {
  return new dashboard.DashboardBuilder(title)
    .uid(uid)
    .tags(["gaugeway"])
    .time({ from: "now-24h", to: "now" })
    .refresh("1m")
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder(other)
        .type(dashboard.DashboardLinkType.Link)
        .icon("dashboard")
        .url(`/d/${otherUid}`),
    );
}

/** Builds it, numbers its panels, and drops the SDK's defaults that Grafana's schema lacks. */
export function finish(builder: dashboard.DashboardBuilder) {
  const built = builder.build();
  built.panels?.forEach((panel, index) => {
    panel.id = index + 1;
    if ("options" in panel) delete panel.options.footer;
  });
  for (const variable of built.templating.list ?? []) {
    delete variable.auto;
    delete variable.auto_min;
    delete variable.auto_count;
  }
  return built;
}
