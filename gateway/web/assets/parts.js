// Pieces that more than one view shows.

import { h } from "./dom.js";
import { UNKNOWN, count, dateTime, sentence } from "./format.js";
import { nameOf, severityTone } from "./words.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./types.js").Device} Device */

/** @param {string} tone @param {string} text */
export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, text);

/** @param {Device} device */
export const simulatedBadge = (device) => device.simulated && badge("plain", "Simulated");

/** @param {number | null | undefined} level_pct */
export function meter(level_pct, tone = "") {
  if (level_pct == null) return null;
  const style = `--level: ${Math.min(Math.max(level_pct, 0), 100).toFixed(1)}%`;
  return h("span", { class: `meter ${tone}`, style });
}

/** @param {string} title @param {Child[]} controls */
export function heading(title, ...controls) {
  return h("div", { class: "heading" }, h("h2", {}, title), controls);
}

/**
 * Buttons of which one is chosen. Each has `data-NAME`, for `onPress`.
 * @param {string} name @param {string} label
 * @param {string[][]} options Each is a value and its text. @param {string | null} chosen
 */
export function choices(name, label, options, chosen) {
  return h(
    "div",
    { class: "choices", role: "group", "aria-label": label },
    options.map(([value, text]) =>
      h("button", { [`data-${name}`]: value, "aria-pressed": String(value === chosen) }, text),
    ),
  );
}

/** Leaves out what is unknown. @param {[string, Child][]} rows */
export function facts(rows) {
  return h(
    "dl",
    { class: "facts" },
    rows
      .filter(([, value]) => value && value !== UNKNOWN)
      .map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/** @param {number} shown @param {number} total */
export function moreButton(shown, total) {
  if (shown >= total) return null;
  return h("button", { class: "more", "data-more": "all" }, `Show more (${shown} of ${total})`);
}

/** @param {import("./types.js").Alarm} alarm @param {Child[]} about */
export function alarmNotice(alarm, ...about) {
  const title = `${alarm.severity === "critical" ? "Critical: " : ""}${nameOf(alarm.type)}`;
  return h(
    "li",
    { class: severityTone(alarm.severity) },
    about,
    h("strong", {}, `${title}. `),
    sentence(alarm.message),
    " ",
    h("small", {}, `Since ${dateTime(alarm.start)}`),
  );
}

/** @param {import("./types.js").Fleet["gateway"]} gateway */
export function gatewayNotices({ problems, backlog }) {
  const own = ["radio", "store", "clock"];
  return problems.map(({ source, message }) =>
    h(
      "li",
      { class: "warn", "data-source": source },
      h("strong", {}, `Gateway, ${source}: `),
      sentence(message),
      !own.includes(source) && !!backlog && ` The longest backlog is ${count(backlog, "sample")}.`,
    ),
  );
}

/** @param {Child[]} items */
export function notices(items) {
  return h("ul", { class: "notices", "aria-live": "polite", "data-key": "notices" }, items);
}
