// What the page says about a battery.

import { DAY_MS, HOUR_MS, ago, capital, count, date, percent, sentence } from "./format.js";

/** @typedef {import("./types.js").Device} Device */
/** @typedef {import("./types.js").Present} Present */

const NAMES = new Map(
  Object.entries({
    lipo: "LiPo",
    nmc: "NMC",
    nca: "NCA",
    lco: "LCO",
    lfp: "LFP",
    cr2032: "CR2032",
    temp_high: "Too hot",
    temp_low: "Too cold",
    temp_spike: "Sudden heating",
    soc_inconsistency: "Charge and voltage disagree",
    self_discharge: "Self-discharge",
    model_outlier: "Wearing faster than its peers",
    device_silent: "Silent",
    measured_capacity: "Complete discharges",
    partial_discharge: "Partial discharges",
    measured_charge: "Complete charges",
    device_reported: "The device's own figure",
    gauge_scaled: "The device's gauge",
    relative_capacity: "Partial discharges, against the first",
    runtime: "How long a charge lasts",
    resistance: "Internal resistance",
    drain: "The mean current",
    soc: "Charge level",
  }),
);

/** Any of the API's identifiers, be it one that a later version adds. @param {string} code */
export const nameOf = (code) => NAMES.get(code) ?? capital(code.replaceAll("_", " "));

/** @param {string} severity */
export const severityTone = (severity) => (severity === "critical" ? "bad" : "warn");

/** @param {Device} device */
export function healthTone({ health }) {
  return { good: "good", fair: "warn", replace: "bad" }[health.status] ?? "plain";
}

/** For a primary cell, the charge that is left. @param {Device} device */
export const healthOf = ({ health }) => health.soh_pct ?? health.score;

/** A silence is shown apart. @param {Device} device */
export const alarmsOf = ({ alarms }) => alarms.filter((alarm) => alarm.type !== "device_silent");

/** Whether the newest sample may stand for now. @param {Device} device @param {Present} present */
export const isFresh = (device, present) => present.connected && !!device.live && !device.stale;

/** @param {Device} device @param {Present} present */
export function ageOf({ age_s }, present) {
  return age_s === null ? "never" : ago(age_s * 1000 + present.elapsed_ms);
}

/** @param {number} wait_ms */
function within(wait_ms) {
  const days = wait_ms / DAY_MS;
  if (wait_ms < HOUR_MS) return "within the hour";
  if (days < 1.5) return `in ${count(Math.round(wait_ms / HOUR_MS), "hour")}`;
  if (days < 100) return `in ${count(Math.round(days), "day")}`;
  if (days < 730) return `in ${count(Math.round(days / 30.44), "month")}`;
  return `in ${count(Math.round(days / 365.25), "year")}`;
}

/**
 * When to replace a battery: `when` and `hint` for a table, and `lead`, a name and `tail` for a
 * headline, which `reason` explains.
 * @param {Device} device @param {Present} present
 * @returns {Record<"tone" | "when" | "hint" | "lead" | "tail" | "reason", string>}
 */
export function verdict(device, present) {
  const { life, battery } = device;
  const health = healthOf(device);
  const state = battery.primary
    ? `${percent(health)} of its charge is left.`
    : `Its health is ${percent(health, 1)}, and its life ends at ${percent(life.eol_threshold)}.`;
  const known = (battery.primary ? health : device.health.soh_pct) === null ? "" : state;

  if (device.replace === "now") {
    return {
      tone: "bad",
      when: "Now",
      hint: battery.primary ? "run down" : "worn out",
      lead: "Replace",
      tail: "now",
      reason: known || "It has reached the end of its life.",
    };
  }
  if (device.replace === "overdue") {
    return {
      tone: "bad",
      when: "Check now",
      hint: "forecast ran out",
      lead: "Check",
      tail: "now",
      reason: `Its forecast ran out after its last sample, of ${date(device.last_seen)}.`,
    };
  }
  if (device.replace === "no_fade") {
    return {
      tone: "plain",
      when: "No fade yet",
      hint: "",
      lead: "No need to replace",
      tail: "",
      reason: `It shows no fade so far. ${known}`,
    };
  }
  const tone = device.replace_soon ? "warn" : "plain";
  if (life.eol_time) {
    const hint = within(Date.parse(life.eol_time) - present.now_ms);
    const [low, high] = [life.eol_time_low, life.eol_time_high].map(date);
    const interval =
      life.eol_time_low && life.eol_time_high && low !== high
        ? `, and 80% likely between ${low} and ${high}`
        : "";
    const when = date(life.eol_time);
    return {
      tone,
      when,
      hint,
      lead: "Replace",
      tail: `around ${when.replaceAll(" ", "\u00a0")}`,
      reason: `That is ${hint}${interval}. ${known}`,
    };
  }
  if (life.remaining_cycles !== null) {
    const cycles = count(life.remaining_cycles, "cycle");
    return {
      tone,
      when: `In ${cycles}`,
      hint: "no date yet",
      lead: "Replace",
      tail: `in about ${cycles}`,
      reason: `A date needs its rate of use. ${known}`,
    };
  }
  const needs = life.needs ?? device.health.needs;
  return {
    tone,
    when: "Too early to say",
    hint: "",
    lead: "No forecast for",
    tail: "yet",
    reason: `${needs ? sentence(`it needs ${needs}`) : ""} ${known}`,
  };
}
