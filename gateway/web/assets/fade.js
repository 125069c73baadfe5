// A battery's health over its life, and the forecast to the end of it.

import { ApiError } from "./api.js";
import { Chart, spanOf, timeLabel } from "./chart.js";
import { h, onPress, render } from "./dom.js";
import * as format from "./format.js";
import { choices } from "./parts.js";
import { changeQuery } from "./route.js";

/** @typedef {import("./chart.js").Row} Row */
/** @typedef {import("./types.js").Fade} Fade */

const FORECAST_STEPS = 120;

/** @param {AbortSignal} closed */
export function fadeCard(closed) {
  const chart = new Chart("fade", "Health", closed);
  const head = h("div", { class: "heading" }, h("h2", {}, "Capacity fade"));
  const key = h("ul", { class: "key" });
  const note = h("p", { class: "note" }, "Loading…");
  const element = h("section", { class: "card", id: "fade" }, head, chart.element, key, note);
  let wantsTime = false;
  /** @type {Fade | null} */
  let fade = null;
  chart.element.hidden = true;
  onPress(element, "axis", (axis) => changeQuery({ axis: axis === "time" ? axis : null }));

  function draw() {
    if (!fade) return;
    const cycles = fade.by_cycle?.cycle ?? [];
    const times = fade.by_time?.time_ms ?? [];
    const timed = !cycles.length || (wantsTime && times.length > 0);
    const [curve, xs] = timed ? [fade.by_time, times] : [fade.by_cycle, cycles];
    render(
      head,
      h("h2", {}, fade.primary ? "Charge left" : "Capacity fade"),
      cycles.length > 0 &&
        times.length > 0 &&
        choices(
          "axis",
          "Axis",
          [
            ["cycle", "By cycle"],
            ["time", "By date"],
          ],
          timed ? "time" : "cycle",
        ),
    );
    chart.element.hidden = !xs.length;
    render(
      key,
      xs.length > 0 && [
        h("li", { class: "measured" }, "Measured"),
        curve?.forecast && h("li", { class: "forecast" }, "Forecast"),
        curve?.forecast && h("li", { class: "interval" }, "80% interval"),
      ],
    );
    render(
      note,
      !xs.length && "Nothing has been measured yet. ",
      fade.needs && format.sentence(`a forecast needs ${fade.needs}`),
    );
    if (curve && xs.length) chart.show(plot(fade, curve, xs, timed));
  }

  return {
    element,
    /** @param {URLSearchParams} query */
    navigate(query) {
      wantsTime = query.get("axis") === "time";
      draw();
    },
    /** @param {Fade | ApiError} answer */
    show(answer) {
      if (answer instanceof ApiError) {
        return render(note, format.sentence(`could not load it: ${answer.message}`));
      }
      fade = answer;
      draw();
    },
  };
}

/**
 * A fan from the last measurement, whose edges meet the threshold at the ends of the interval.
 * Only those ends are forecast, so the lines to them are straight.
 * @param {import("./types.js").Forecast} forecast
 * @param {number} from_pct @param {number} threshold_pct
 * @returns {Row[]}
 */
function fan({ from, end, end_low, end_high }, from_pct, threshold_pct) {
  const ends = [end_low ?? end, end, end_high ?? end];
  const steps = Array.from(
    { length: FORECAST_STEPS },
    (_, step) => from + ((ends[2] - from) * step) / FORECAST_STEPS,
  );
  return [...new Set([...steps, ...ends])]
    .sort((a, b) => a - b)
    .map((x) => {
      const [low, middle, high] = ends.map((last) =>
        x >= last
          ? threshold_pct
          : from_pct + ((threshold_pct - from_pct) * (x - from)) / (last - from),
      );
      return [x, null, [low, middle, high], x <= end ? [middle, middle, middle] : null];
    });
}

/**
 * @param {Fade} fade @param {import("./types.js").Curve} curve @param {number[]} xs
 * @param {boolean} timed @returns {import("./chart.js").Plot}
 */
function plot({ threshold_pct, primary }, { health_pct, forecast }, xs, timed) {
  /** @type {Row[]} */
  const measured = xs.map((x, index) => {
    const value = health_pct[index];
    return [x, [value, value, value], null, null];
  });
  const latest = health_pct[health_pct.length - 1];
  const ahead = forecast ? fan(forecast, forecast.from_pct ?? latest, threshold_pct) : [];
  const rows = [...measured, ...ahead].sort((a, b) => a[0] - b[0]);
  const [first, last] = [rows[0][0], rows[rows.length - 1][0]];
  const margin = Math.max((last - first) * 0.02, timed ? format.HOUR_MS : 1);
  /** @param {number} x */
  const place = (x) => (timed ? format.date(x) : `cycle ${format.number(x)}`);

  return {
    rows,
    x: [timed ? first - margin : Math.max(first - margin, 0), last + margin],
    y: spanOf([...health_pct, threshold_pct], 10),
    series: [
      { colour: "--charge", dots: true, joined: true },
      { colour: "--forecast", bandOnly: true, joined: true },
      { colour: "--forecast", dashed: true, joined: true },
    ],
    timed,
    xLabel: timed ? timeLabel : (x) => (Number.isInteger(x) ? format.number(x) : ""),
    yLabel: format.tick,
    unit: primary ? "% left" : "% of the rating",
    limit: {
      y: threshold_pct,
      label: primary ? "Empty" : `End of life, ${format.percent(threshold_pct)}`,
    },
    summary: forecast
      ? `Ends ${timed ? "around" : "near"} ${place(forecast.end)}`
      : `Last measured at ${format.percent(latest, 1)}`,
    describe([x, value, band]) {
      const [low, middle, high] = (value ?? band ?? []).map((pct) => format.percent(pct, 1));
      const likely =
        forecast && x <= forecast.end ? `about ${middle} (${low} to ${high})` : `${high} at best`;
      return `${format.capital(place(x))} · ${value ? middle : `forecast: ${likely}`}`;
    },
  };
}
