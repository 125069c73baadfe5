// A battery's anomalies and discharges, the newest first.

import { ApiError } from "./api.js";
import { h, onPress, render } from "./dom.js";
import * as format from "./format.js";
import { badge, heading, moreButton } from "./parts.js";
import { changeQuery } from "./route.js";
import { nameOf, severityTone } from "./words.js";

/** @typedef {import("./types.js").Anomaly} Anomaly */

const FIRST_ROWS = 6;

/**
 * A card that keeps its last answer when a later request fails.
 * @template Answer
 * @param {string} title
 * @param {(answer: Answer, rows: number) => import("./dom.js").Child[]} describe
 */
function logCard(title, describe) {
  const body = h("div", {}, h("p", { class: "quiet" }, "Loading…"));
  const note = h("p", { class: "note" });
  const element = h(
    "section",
    { class: "card", id: title.toLowerCase() },
    heading(title),
    body,
    note,
  );
  let rows = FIRST_ROWS;
  /** @type {Answer | null} */
  let last = null;
  const draw = () => render(body, last && describe(last, rows));
  onPress(element, "more", () => {
    rows *= 5;
    draw();
  });
  return {
    element,
    /** @param {Answer | ApiError} answer @param {string} window */
    show(answer, window) {
      if (answer instanceof ApiError) {
        render(note, format.sentence(`could not load them: ${answer.message}`));
      } else {
        last = answer;
        render(note, window !== "all" && `There are too many to list, so this covers ${window}.`);
      }
      draw();
    },
  };
}

export function anomaliesCard() {
  const card = logCard("Anomalies", (/** @type {{anomalies: Anomaly[]}} */ { anomalies }, rows) => {
    if (!anomalies.length) return [h("p", { class: "quiet" }, "None so far.")];
    const newest = [...anomalies].sort(
      (a, b) => Number(b.active) - Number(a.active) || b.start.localeCompare(a.start),
    );
    return [
      h("ul", { class: "episodes" }, newest.slice(0, rows).map(episode)),
      moreButton(rows, newest.length),
    ];
  });
  onPress(card.element, "span", (span) => {
    const [start, end] = span.split(" ").map(Number);
    const margin_ms = Math.max(end - start, 30 * format.MINUTE_MS);
    const [from, to] = [start - margin_ms, end + margin_ms].map((ms) => new Date(ms).toISOString());
    changeQuery({ window: null, from, to }, true);
    document.getElementById("history")?.focus();
  });
  return card;
}

/** @param {Anomaly} anomaly */
function episode({ type, severity, start, end, duration_s, active, message }) {
  const span = `${Date.parse(start)} ${Date.parse(end ?? start)}`;
  return h(
    "li",
    {},
    h(
      "div",
      {},
      h(
        "h3",
        {},
        nameOf(type),
        " ",
        badge(
          active ? severityTone(severity) : "plain",
          `${nameOf(severity)}, ${active ? "still open" : "ended"}`,
        ),
      ),
      h("p", {}, format.sentence(message)),
      h(
        "small",
        {},
        format.dateTime(start),
        !!duration_s && `, for ${format.duration(duration_s)}`,
      ),
    ),
    h("button", { "data-span": span, "aria-label": `Chart of ${format.dateTime(start)}` }, "Chart"),
  );
}

export function cyclesCard() {
  const titles = ["Duration", "Delivered", "Energy", "Depth", "Hottest"];
  return logCard("Cycles", (/** @type {import("./types.js").Cycles} */ answer, rows) => {
    const { cycles, equivalent_full_cycles: full } = answer;
    if (!cycles.length) return [h("p", { class: "quiet" }, "No discharge so far.")];
    return [
      h(
        "p",
        { class: "quiet" },
        format.count(answer.total_cycles, "discharge"),
        full !== null && `, worth ${format.rough(full)} full cycles`,
        ".",
      ),
      h(
        "div",
        { class: "scroll", tabindex: 0, role: "region", "aria-label": "Discharges" },
        h(
          "table",
          {},
          h(
            "thead",
            {},
            h(
              "tr",
              {},
              ["No.", "Start"].map((text) => h("th", { scope: "col" }, text)),
              titles.map((text) => h("th", { scope: "col", class: "figure" }, text)),
              h("th", { scope: "col" }, "Extent"),
            ),
          ),
          h("tbody", {}, cycles.slice(-rows).reverse().map(discharge)),
        ),
      ),
      moreButton(rows, cycles.length),
    ];
  });
}

/** @param {import("./types.js").Cycles["cycles"][number]} cycle */
function discharge(cycle) {
  let extent = cycle.complete ? "Complete" : "Partial";
  if (cycle.interrupted) extent = "Interrupted";
  if (cycle.in_progress) extent = "In progress";
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, String(cycle.number)),
    h("td", {}, format.dateTime(cycle.start)),
    [
      format.duration(cycle.duration_s),
      format.ampHours(cycle.discharge_mah),
      format.wattHours(cycle.discharge_wh),
      format.percent(cycle.depth_pct),
      format.celsius(cycle.temperature_max_c),
    ].map((text) => h("td", { class: "figure" }, text)),
    h("td", {}, extent),
  );
}
