// A battery's readings over time: charts that zoom together, and fetch what the span needs.

import { ApiError, get } from "./api.js";
import { Chart, spanOf, timeLabel } from "./chart.js";
import { h, onPress, render } from "./dom.js";
import * as format from "./format.js";
import { choices, heading } from "./parts.js";
import { changeQuery } from "./route.js";

/** @typedef {import("./chart.js").Span} Span */
/** @typedef {import("./types.js").Samples} Samples */

const { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } = format;
const NARROWEST_MS = 20 * SECOND_MS;
const WINDOWS = new Map([
  ["1h", HOUR_MS],
  ["6h", 6 * HOUR_MS],
  ["24h", DAY_MS],
  ["7d", 7 * DAY_MS],
  ["30d", 30 * DAY_MS],
  ["all", Infinity],
]);

// `least` is the smallest span of the vertical axis.
const READINGS = [
  {
    field: "soc_pct",
    title: "Charge",
    colour: "--charge",
    unit: "%",
    least: 10,
    text: (/** @type {number} */ value) => format.percent(value, 1),
  },
  {
    field: "voltage_v",
    title: "Voltage",
    colour: "--voltage",
    unit: "V",
    least: 0.05,
    text: format.volts,
  },
  {
    field: "current_ma",
    title: "Current",
    colour: "--current",
    unit: "mA",
    least: 0.1,
    text: format.amps,
  },
  {
    field: "temperature_c",
    title: "Temperature",
    colour: "--temperature",
    unit: "°C",
    least: 4,
    text: format.celsius,
  },
];

// A symbol, its name, and where the ends of the span go, in widths from its start.
/** @type {[string, string, number, number][]} */
const MOVES = [
  ["←", "Earlier", -0.5, 0.5],
  ["−", "Zoom out", -1, 2],
  ["+", "Zoom in", 1 / 3, 2 / 3],
  ["→", "Later", 0.5, 1.5],
];

/** @param {string} id @param {AbortSignal} closed */
export function historyCard(id, closed) {
  /** @type {string | Span | null} A window that follows the present, a fixed span, or no choice. */
  let chosen = null;
  let [usual, now_ms, due_ms] = ["24h", 0, 0];
  /** @type {Span} */
  let span = [0, 1];
  /** @type {Samples | null} */
  let samples = null;
  /** @type {import("./types.js").Anomaly[]} */
  let anomalies = [];
  /** @type {AbortController | null} */
  let request = null;
  closed.addEventListener("abort", () => request?.abort());

  /** @type {Chart[]} */
  const charts = READINGS.map(
    ({ field, title }) =>
      new Chart(field, title, closed, {
        zoom,
        point: (x) => charts.forEach((chart) => chart.point(x)),
      }),
  );
  const windows = h("div", { class: "filters" });
  const moves = h(
    "div",
    { class: "choices", role: "group", "aria-label": "Move" },
    MOVES.map(([symbol, name], index) =>
      h("button", { "data-move": index, "aria-label": name, title: name }, symbol),
    ),
  );
  const note = h("p", { class: "note" });
  const element = h(
    "section",
    { class: "card", id: "history", tabindex: -1, "aria-busy": "true" },
    heading("History", moves, windows),
    h(
      "div",
      { class: "charts" },
      charts.map((chart) => chart.element),
    ),
    note,
  );

  onPress(element, "window", (window) => changeQuery({ window, from: null, to: null }, true));
  onPress(element, "move", (index) => {
    const [, , from, to] = MOVES[Number(index)];
    const width = span[1] - span[0];
    zoom([span[0] + from * width, span[0] + to * width], true);
  });

  /** Keeps it between the first sample and now. @param {Span} wanted @param {boolean} done */
  function zoom([start, end], done) {
    if (!samples) return;
    const latest = Math.max(now_ms, samples.last_ms ?? 0);
    const earliest = Math.min(samples.first_ms ?? Infinity, span[0]);
    const width = Math.max(Math.min(end - start, latest - earliest), NARROWEST_MS);
    const from = Math.min(Math.max((start + end - width) / 2, earliest), latest - width);
    span = [Math.round(from), Math.round(from + width)];
    draw();
    if (!done) return;
    const [first, last] = span.map((ms) => new Date(ms).toISOString());
    changeQuery({ window: null, from: first, to: last }, true);
  }

  async function load() {
    const { signal } = (request = new AbortController());
    const wanted = chosen ?? usual;
    /** @type {Record<string, string | number>} */
    const range =
      typeof wanted === "string" ? { window: wanted } : { from: wanted[0], to: wanted[1] };
    const points = Math.min(Math.max(Math.round(charts[0].element.clientWidth / 1.5), 200), 2000);
    /** @type {Samples | ApiError} */
    const answer = await get("samples", { device: id, ...range, points }, signal);
    if (signal.aborted) return;
    request = null;
    if (answer instanceof ApiError) {
      due_ms = performance.now() + Math.max(answer.retry_ms, 3 * SECOND_MS);
      return render(note, format.sentence(`could not load the history: ${answer.message}`));
    }
    samples = answer;
    span = typeof wanted === "string" ? windowSpan(wanted, answer, now_ms) : wanted;
    // A span in the past changes only if a device hands over its backlog.
    const pause_ms = span[1] < now_ms - MINUTE_MS ? Infinity : (answer.bucket_ms ?? 0);
    due_ms = performance.now() + Math.min(Math.max(pause_ms, 5 * SECOND_MS), 2 * MINUTE_MS);
    element.setAttribute("aria-busy", "false");
    render(note, caption(answer, span));
    draw();
  }

  function draw() {
    const shades = anomalies
      .filter(({ type }) => type !== "device_silent")
      .map(({ start, end, severity }) => ({
        from: Date.parse(start),
        to: end ? Date.parse(end) : now_ms,
        colour: severity === "critical" ? "--bad-wash" : "--warn-wash",
      }));
    READINGS.forEach((reading, index) => {
      if (samples) charts[index].show({ ...plot(reading, samples, span), shades });
    });
  }

  return {
    element,
    /** @param {URLSearchParams} query */
    navigate(query) {
      const [from, to] = ["from", "to"].map((name) => Date.parse(query.get(name) ?? ""));
      const window = query.get("window") ?? "";
      const before = String(chosen);
      chosen = from < to ? [from, to] : WINDOWS.has(window) ? window : null;
      if (String(chosen) === before) return;
      request?.abort();
      [request, due_ms] = [null, 0];
      element.setAttribute("aria-busy", "true");
    },
    /** @param {import("./types.js").Device} device @param {import("./types.js").Present} present */
    show(device, present) {
      now_ms = present.now_ms;
      if (!samples) usual = usualWindow(device, now_ms);
      const options = [...WINDOWS.keys()].map((name) => [name, format.capital(name)]);
      render(windows, choices("window", "Period", options, String(chosen ?? usual)));
      if (present.connected && !request && performance.now() >= due_ms) load();
    },
    /** @param {import("./types.js").Anomaly[]} episodes */
    mark(episodes) {
      anomalies = episodes;
      draw();
    },
  };
}

/**
 * A day, unless that would be all but empty.
 * @param {import("./types.js").Device} device @param {number} now_ms
 */
function usualWindow({ first_seen, last_seen }, now_ms) {
  const [first, last] = [first_seen, last_seen].map((time) => now_ms - Date.parse(time ?? ""));
  return first > DAY_MS && last < DAY_MS / 2 ? "24h" : "all";
}

/** @param {string} window @param {Samples} samples @param {number} now_ms @returns {Span} */
function windowSpan(window, { from_ms, to_ms }, now_ms) {
  const to = to_ms ?? now_ms;
  const from = window === "all" ? (from_ms ?? to) : to - (WINDOWS.get(window) ?? 0);
  return [Math.min(from, to - NARROWEST_MS), to];
}

/** @param {Samples} samples @param {Span} span */
function caption({ count, bucket_ms, summarised, problem }, [from, to]) {
  const total = count.reduce((sum, amount) => sum + amount, 0);
  const bucket = format.duration(Math.max(bucket_ms ?? 0, SECOND_MS) / 1000);
  return [
    `${format.count(total, "sample")} from ${format.dateTime(from)} to ${format.dateTime(to)}.`,
    count.some((amount) => amount > 1) &&
      (summarised
        ? " Lines are means and bands are extremes, partly from the store's summaries."
        : ` Lines are means over ${bucket}, and bands their extremes.`),
    " Drag across a chart, or pinch it, to zoom.",
    problem && ` ${format.sentence(problem)}`,
  ];
}

/**
 * @param {(typeof READINGS)[number]} reading @param {Samples} samples @param {Span} span
 * @returns {import("./chart.js").Plot}
 */
function plot({ field, colour, unit, least, text }, samples, span) {
  const { min, mean, max } = samples.fields[field];
  /** @type {import("./chart.js").Row[]} */
  const rows = samples.time_ms.map((time_ms, index) => {
    const middle = mean[index];
    return [time_ms, middle === null ? null : [min[index] ?? middle, middle, max[index] ?? middle]];
  });
  const values = rows.flatMap(([x, band]) => (band && x >= span[0] && x <= span[1] ? band : []));
  const y = spanOf(values, least);
  const inAmps = unit === "mA" && Math.max(-y[0], y[1]) >= 10_000;
  return {
    rows,
    x: span,
    y,
    series: [{ colour, dots: values.length <= 3 * 60 }],
    timed: true,
    xLabel: timeLabel,
    yLabel: (value) => (values.length ? format.tick(inAmps ? value / 1000 : value) : ""),
    unit: inAmps ? "A" : unit,
    summary: values.length
      ? `${text(Math.min(...values))} to ${text(Math.max(...values))}`
      : "No readings in this period",
    describe([time_ms, band]) {
      const [low, middle, high] = (band ?? []).map(text);
      return `${format.moment(time_ms)} · ${middle}${low === high ? "" : ` (${low} to ${high})`}`;
    },
  };
}
