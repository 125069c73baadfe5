import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";

import {
  anomalyLog, board, dial, figures, finish, influx, list, properties, states, steps, trend,
  verdicts, words, type Look,
} from "./parts.js";
import { datasource, episodes, heardLast, knownBest, quoted, thisDevice } from "./queries.js";

const here = `${thisDevice} AND $timeFilter`;
const row = (title: string) => new dashboard.RowBuilder(title);

/** Every sample has one of the two fields added here, so a failed reading shows as unknown. */
const newest = (field: string, rows = 1) =>
  `SELECT ${quoted([...new Set([field, "status_flags", "soc_pct"])])} ` +
  `FROM "battery_telemetry" WHERE ${here} ORDER BY time DESC LIMIT ${rows}`;

const over = (measurement: string, columns: string, fill = "null", also = "") =>
  `SELECT ${columns} FROM "${measurement}" WHERE ${here}${also} ` +
  `GROUP BY time($__interval) fill(${fill})`;

const readings = (title: string, columns: string, unit: string) =>
  trend(title, over("battery_telemetry", columns), unit).span(8);

const wear = (title: string, measurement: string, columns: string, unit: string, also = "") =>
  trend(title, over(measurement, columns, "none", also), unit).timeFrom("1y").span(12);

const best = (title: string, columns: Record<string, Look>) =>
  figures(title, knownBest(Object.keys(columns), here), columns);

const powerStates = words({
  0: ["Unknown", "gray"],
  1: ["Active", "blue"],
  2: ["Idle", "light-blue"],
  3: ["Asleep", "purple"],
  4: ["Critical", "red"],
  5: ["Charging", "yellow"],
  6: ["Discharging", "orange"],
  7: ["Charged", "green"],
});

/** Bits of `status_flags`. */
const sensors = { Voltage: 1, Temperature: 2, Current: 32, Charge: 4, Count: 64 };
const sensorStatus = figures(
  "Sensor status",
  `SELECT ${Object.entries(sensors)
    .map(([name, bit]) => `"status_flags" & ${bit} AS "${name}"`)
    .join(", ")} FROM "battery_telemetry" WHERE ${here} ORDER BY time DESC LIMIT 1`,
  Object.fromEntries(
    Object.entries(sensors).map(([name, bit]) => [
      name,
      { mappings: words({ 0: ["No fault", "green"], [bit]: ["Failed", "red"] }) },
    ]),
  ),
).description("The readings that the device flags as failed. An absent sensor has no fault.");

const remainingLife = wear(
  "Remaining life",
  "battery_rul",
  `last("remaining_days") AS "Forecast", last("remaining_days_low") AS "At least", ` +
    `last("remaining_days_high") AS "At most"`,
  "suffix:days",
)
  .description("The days left as forecast at each time, with the 80% interval.")
  .colorScheme(
    new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Fixed).fixedColor("blue"),
  )
  .min(0)
  .overrideByName("At least", properties({ "custom.lineWidth": 0 }))
  .overrideByName(
    "At most",
    properties({ "custom.lineWidth": 0, "custom.fillBelowTo": "At least", "custom.fillOpacity": 20 }),
  );

const cycles = list(
  "Discharges",
  `SELECT max("discharge_mah") AS "mah", max("discharge_wh") AS "wh", ` +
    `max("depth_pct") AS "depth", max("duration_s") AS "duration", ` +
    `max("temperature_max_c") AS "hottest", last("complete") AS "complete" ` +
    `FROM "battery_cycle" WHERE ${here} AND "phase" = 'discharge' GROUP BY time(1m) fill(none)`,
  "-Time",
  {
    Time: { displayName: "Began" },
    mah: { displayName: "Charge", unit: "mamph" },
    wh: { displayName: "Energy", unit: "watth" },
    depth: { displayName: "Depth", unit: "percent" },
    duration: { displayName: "Lasted", unit: "s" },
    hottest: { displayName: "Hottest", unit: "celsius" },
    complete: { displayName: "Full to empty" },
  },
)
  .description("Two gateways' records of one discharge are one row if they begin in one minute.")
  .timeFrom("90d")
  .span(24);

const totalsColumns: Record<string, Look> = {
  charged_wh: { displayName: "Charged", unit: "watth" },
  discharged_wh: { displayName: "Discharged", unit: "watth" },
  alternator_wh: { displayName: "From the alternator", unit: "watth" },
  fuel_l: { displayName: "Fuel", unit: "litre" },
  engine_h: { displayName: "Engine", unit: "suffix:h", decimals: 1 },
  time_to_empty_s: { displayName: "To empty", unit: "s" },
  time_to_full_s: { displayName: "To full", unit: "s" },
};
const totals = figures(
  "Totals",
  `SELECT ${quoted(Object.keys(totalsColumns))} FROM "battery_totals" WHERE ${here} ` +
    `ORDER BY time DESC LIMIT 1`,
  totalsColumns,
).description("The device's own running sums, so no overlap of gateways adds to them.");

const picker = new dashboard.QueryVariableBuilder("device")
  .label("Device")
  .datasource(datasource)
  .query(`SHOW TAG VALUES FROM "battery_telemetry", "battery_cycle" WITH KEY = "device"`)
  .refresh(dashboard.VariableRefresh.OnDashboardLoad)
  .sort(dashboard.VariableSort.AlphabeticalCaseInsensitiveAsc)
  .allowCustomValue(false);

// Grafana finds an annotation's parts by these names.
const marks = new dashboard.AnnotationQueryBuilder()
  .name("Anomalies")
  .datasource(datasource)
  .iconColor("red")
  .enable(true)
  .target(
    influx(episodes(`last("message") AS "text", max("end_ms") AS "timeEnd"`, here, ["type"]), "table"),
  );

export const device = finish(
  board("Gaugeway device", "gaugeway-device", "The fleet", "gaugeway-fleet")
    .description("One battery: its readings, its wear and its anomalies.")
    .withVariable(picker)
    .annotation(marks)

    .withRow(row("Now"))
    .withPanel(
      dial("Voltage", newest("voltage_v", 1000), "voltage_v", "volt")
        .description("The scale is the range of the last 1,000 samples.")
        .decimals(3)
        .span(5),
    )
    .withPanel(
      dial("Current", newest("current_ma", 1000), "current_ma", "mamp")
        .description("Positive is discharge. The scale is the range of the last 1,000 samples.")
        .span(5),
    )
    .withPanel(
      dial("Temperature", newest("temperature_c"), "temperature_c", "celsius")
        .min(-20)
        .max(80)
        .thresholds(steps("blue", [0, "green"], [45, "orange"], [60, "red"]))
        .span(4),
    )
    .withPanel(
      dial("Charge", newest("soc_pct"), "soc_pct", "percent")
        .min(0)
        .max(100)
        .thresholds(steps("red", [10, "orange"], [30, "green"]))
        .span(5),
    )
    .withPanel(
      dial("Health", knownBest(["health_pct"], here), "health_pct", "percent")
        .description(
          "Capacity as a share of the rating. For a primary cell it is the charge left, " +
            "to which the colours do not apply.",
        )
        .min(0)
        .max(100)
        .thresholds(steps("red", [80, "orange"], [90, "green"]))
        .span(5),
    )
    .withPanel(
      figures("Remaining charge", newest("coulomb_mah"), { coulomb_mah: { unit: "mamph" } }).span(4),
    )
    .withPanel(
      figures("Power state", newest("power_state"), { power_state: { mappings: powerStates } })
        .span(4),
    )
    .withPanel(sensorStatus.span(12))
    .withPanel(
      figures("Last heard", heardLast(["silent"], here), {
        last_sample_ms: { unit: "dateTimeFromNow" },
      }).span(4),
    )
    .withPanel(
      best("Life", {
        replace: { displayName: "Replace", mappings: verdicts },
        days_left: { displayName: "Days left", decimals: 0 },
        days_left_low: { displayName: "At least", decimals: 0 },
        days_left_high: { displayName: "At most", decimals: 0 },
      })
        .description("The days left are 80% likely to lie between the two bounds.")
        .span(16),
    )
    .withPanel(
      best("Cycles", { cycles: { displayName: "Seen" }, cycles_left: { displayName: "Left" } })
        .description("Full cycles as one gateway has seen them. A partial one counts as its depth.")
        .span(8),
    )

    .withRow(row("Trends"))
    .withPanel(
      readings("Voltage trend", `mean("voltage_v") AS "Mean", min("voltage_v") AS "Lowest"`, "volt"),
    )
    .withPanel(
      readings("Current trend", `mean("current_ma") AS "Mean"`, "mamp")
        .description("Positive is discharge."),
    )
    .withPanel(
      readings(
        "Temperature trend",
        `mean("temperature_c") AS "Mean", max("temperature_c") AS "Highest"`,
        "celsius",
      ),
    )
    .withPanel(readings("Charge trend", `mean("soc_pct") AS "Mean"`, "percent").min(0).max(100).span(12))
    .withPanel(readings("Remaining charge trend", `mean("coulomb_mah") AS "Mean"`, "mamph").span(12))
    .withPanel(
      states("Power states", over("battery_telemetry", `last("power_state") AS "State"`), "$col")
        .interval("10s")
        .mappings(powerStates)
        .spanNulls(3_600_000)
        .span(12),
    )
    .withPanel(
      states(
        "Heard by",
        `SELECT min("silent") FROM "gaugeway_device" WHERE ${here} ` +
          `GROUP BY time($__interval), "gateway" fill(null)`,
        "$tag_gateway",
      )
        .interval("2m")
        .mappings(words({ 0: ["Heard", "green"], 1: ["Silent", "gray"] }))
        .span(12),
    )

    .withRow(row("Wear"))
    .withPanel(
      wear("Health trend", "battery_health", `mean("score") AS "Health"`, "percent").axisSoftMax(100),
    )
    .withPanel(remainingLife)
    .withPanel(
      wear(
        "Capacity fade",
        "battery_cycle",
        `mean("discharge_mah") AS "Capacity"`,
        "mamph",
        ` AND "complete" = true`,
      )
        .description("The charge of each discharge from full to empty.")
        .showPoints(common.VisibilityMode.Always),
    )
    .withPanel(
      wear(
        "Charge duration",
        "battery_cycle",
        `max("duration_s") AS "Longest charge"`,
        "s",
        ` AND "phase" = 'charge' AND "interrupted" = false`,
      ).drawStyle(common.GraphDrawStyle.Points),
    )
    .withPanel(cycles)

    .withRow(row("Anomalies"))
    .withPanel(anomalyLog(here, false).timeFrom("90d"))

    .withRow(row("Bank"))
    .withPanel(totals.span(24))
    .withPanel(
      trend(
        "Energy",
        over(
          "battery_totals",
          `last("charged_wh") AS "Charged", last("discharged_wh") AS "Discharged", ` +
            `last("alternator_wh") AS "From the alternator"`,
          "none",
        ),
        "watth",
      ).span(24),
    ),
);
