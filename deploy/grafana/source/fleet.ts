import {
  anomalyLog, board, coloured, deviceColumn, figures, finish, list, present, steps, trend, verdicts,
} from "./parts.js";
import { heardLast, knownBest, newestOfEachGateway, quoted } from "./queries.js";

const count = (title: string, query: string, colour: string) =>
  figures(title, query, { count: {} })
    .thresholds(steps("text", [1, colour]))
    .timeFrom(present)
    .hideTimeOverride(true)
    .noValue("No reports")
    .span(4);

const toReplace = (level: number) =>
  `SELECT count("replace") AS "count" FROM (${knownBest(["replace"])}) WHERE "replace" = ${level}`;

const total = (field: string) => `SELECT sum("${field}") AS "count" FROM (${heardLast([field])})`;

const life = [
  "replace", "replace_order", "due_ms", "days_left", "days_left_low", "days_left_high",
  "cycles_left", "cycles", "health_pct", "basis",
];
const days = (displayName: string) => ({ displayName, decimals: 0 });

const ranking = list("Replace first", knownBest(life), "replace_order", {
  device: { ...deviceColumn, "custom.minWidth": 240 },
  replace: { displayName: "Replace", mappings: verdicts, ...coloured },
  due_ms: { displayName: "Due", unit: "time:YYYY-MM-DD" },
  days_left: days("Days left"),
  days_left_low: days("At least"),
  days_left_high: days("At most"),
  cycles_left: { displayName: "Cycles left" },
  cycles: { displayName: "Cycles" },
  health_pct: { displayName: "Health", unit: "percent", decimals: 1 },
  basis: { displayName: "Basis" },
  gateway: { displayName: "According to" },
})
  .description(
    "Soonest first. The days are 80% likely to lie between the two bounds. " +
      "The health of a primary cell is its remaining charge.",
  )
  .timeFrom(present)
  .hideTimeOverride(true)
  .span(24)
  .height(10);

const open = ["criticals", "warnings", "alarms", "alarm_message"];
const alarms = list(
  "Open alarms",
  `SELECT ${quoted(open)} FROM (${heardLast(open)}) ` +
    `WHERE "criticals" > 0 OR "warnings" > 0 GROUP BY "device"`,
  "-criticals",
  {
    device: deviceColumn,
    criticals: {
      displayName: "Critical",
      thresholds: steps("text", [1, "red"]).build(),
      "custom.width": 80,
      ...coloured,
    },
    warnings: { displayName: "Warnings", "custom.width": 90 },
    alarms: { displayName: "Types" },
    alarm_message: { displayName: "The worst", "custom.minWidth": 400, "custom.inspect": true },
  },
)
  .timeFrom(present)
  .hideTimeOverride(true)
  .span(15);

const silent = list(
  "Silent devices",
  `SELECT "last_sample_ms", "gateway" FROM (${heardLast(["silent"])}) ` +
    `WHERE "silent" = 1 GROUP BY "device"`,
  "-last_sample_ms",
  {
    device: deviceColumn,
    last_sample_ms: { displayName: "Last heard", unit: "dateTimeFromNow" },
    gateway: { displayName: "By" },
  },
)
  .description("Devices that the gateway which heard them last has given up on.")
  .timeFrom(present)
  .hideTimeOverride(true)
  .span(9);

const badIfAny = { thresholds: steps("text", [1, "red"]).build(), ...coloured };
const gateways = list(
  "Gateways",
  newestOfEachGateway(["lost", "set_aside", "devices", "links", "store_bytes", "problem"]),
  "Time",
  {
    gateway: { displayName: "Gateway" },
    Time: { displayName: "Last report", unit: "dateTimeFromNow" },
    backlog: { displayName: "Backlog", unit: "short" },
    lost: { displayName: "Lost", ...badIfAny },
    set_aside: { displayName: "Set aside", ...badIfAny },
    devices: { displayName: "Devices" },
    links: { displayName: "Links" },
    store_bytes: { displayName: "Store", unit: "bytes" },
    problem: { displayName: "Problem", "custom.inspect": true },
  },
)
  .description("A gateway that cannot reach the database reports nothing: look at its last report.")
  .minWidth(80)
  .span(15);

const backlog = trend(
  "Gateway backlog",
  `SELECT max("backlog") FROM "gaugeway_gateway" WHERE $timeFilter ` +
    `GROUP BY time($__interval), "gateway" fill(null)`,
  "short",
  "$tag_gateway",
)
  .description("Samples that wait in each gateway's store. A gap is an outage.")
  .spanNulls(300_000)
  .min(0)
  .span(9);

export const fleet = finish(
  board("Gaugeway fleet", "gaugeway-fleet", "One device", "gaugeway-device")
    .description("Which battery to replace first, and what needs attention now.")
    .withPanel(
      count("Devices", `SELECT count("silent") AS "count" FROM (${heardLast(["silent"])})`, "text"),
    )
    .withPanel(count("Replace now", toReplace(2), "red").noValue("None"))
    .withPanel(count("Replace soon", toReplace(1), "orange").noValue("None"))
    .withPanel(count("Critical alarms", total("criticals"), "red"))
    .withPanel(count("Warnings", total("warnings"), "orange"))
    .withPanel(count("Silent", total("silent"), "orange"))
    .withPanel(ranking)
    .withPanel(alarms)
    .withPanel(silent)
    .withPanel(gateways)
    .withPanel(backlog)
    .withPanel(anomalyLog("$timeFilter", true)),
);
