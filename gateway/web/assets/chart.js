// One chart on dygraphs. The library gets numbers only: it writes its labels as markup.

import { h, render } from "./dom.js";
import { clock, clockSeconds, day, month } from "./format.js";
import { watchGestures } from "./gestures.js";

/**
 * What @types/dygraphs leaves out.
 * @typedef {import("dygraphs").dygraphs.Ticker} Ticker
 * @typedef {{PLUGINS: unknown[], Plugins: {Legend: unknown}, Granularity: Record<string, number>,
 *   dateTicker: Ticker, numericTicks: Ticker}} Library
 */
const library = () => /** @type {Library} */ (/** @type {unknown} */ (Dygraph));

// Its legend sets an inline style, which the content security policy forbids.
if (typeof Dygraph !== "undefined") {
  library().PLUGINS = library().PLUGINS.filter((plugin) => plugin !== library().Plugins.Legend);
}

/** @typedef {[number, number]} Span */
/** @typedef {[number, number, number] | null} Band Low, middle and high; null breaks the line. */
/** @typedef {[number, ...Band[]]} Row */
/** @typedef {import("dygraphs").default} Graph */

/**
 * @typedef {object} Plot
 * @property {Row[]} rows In the order of x.
 * @property {Span} x
 * @property {Span} y
 * @property {{colour: string, dashed?: boolean, dots?: boolean, bandOnly?: boolean,
 *   joined?: boolean}[]} series Colours are CSS variables. A joined line has no breaks.
 * @property {string} unit
 * @property {(x: number, granularity: number) => string} xLabel
 * @property {(y: number) => string} yLabel
 * @property {boolean} timed Whether x is a time in ms.
 * @property {(row: Row) => string} describe
 * @property {string} summary Shown while nothing is pointed at.
 * @property {{y: number, label: string}} [limit] A line across the chart.
 * @property {{from: number, to: number, colour: string}[]} [shades] Stretches of x to mark.
 */

/**
 * @typedef {object} Listener
 * @property {(span: Span, done: boolean) => void} [zoom]
 * @property {(x: number | null) => void} [point]
 */

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

/** @param {Row} row */
const hasValue = (row) => row.slice(1).some(Boolean);

export class Chart {
  /** @type {Graph | null} */
  #graph = null;
  /** @type {Plot | null} */
  #plot = null;
  /** @type {number | null} The x that is pointed at. */
  #pointed = null;
  /** @type {Span | null} What was shown when the fingers came down. */
  #pinched = null;
  #canvas = h("div", { class: "canvas", "aria-hidden": "true" });
  #readout = h("output", { class: "readout", "aria-live": "off" });
  #unit = h("small");
  #limit = h("span", { class: "limit", "aria-hidden": "true" });
  #cursor = h("div", { class: "cursor", hidden: true });
  #frame;
  #listener;

  /**
   * @param {string} name @param {string} title
   * @param {AbortSignal} closed Frees the chart.
   * @param {Listener} [listener]
   */
  constructor(name, title, closed, listener = {}) {
    this.#listener = listener;
    const label = `${title} chart. The left and right arrows read its points.`;
    this.#frame = h(
      "div",
      { class: "plot", tabindex: 0, role: "application", "aria-label": label },
      this.#canvas,
      this.#limit,
      this.#cursor,
    );
    this.element = h(
      "figure",
      { class: "chart", "data-chart": name },
      h("figcaption", {}, h("h3", {}, title, this.#unit), this.#readout),
      this.#frame,
    );

    watchGestures(this.#frame, {
      point: (x) => this.#announce(x === null ? null : this.#toX(x)),
      select: (left, right) => listener.zoom?.([this.#toX(left), this.#toX(right)], true),
      pinch: (from, to, done) => this.#pinch(from, to, done),
    });
    this.#frame.addEventListener("keydown", (event) => this.#step(event));
    this.#frame.addEventListener("blur", () => this.#announce(null));
    const resized = new ResizeObserver(() => this.#draw());
    resized.observe(this.#frame);
    document.addEventListener("themechange", () => this.#draw(), { signal: closed });
    closed.addEventListener("abort", () => {
      resized.disconnect();
      this.#graph?.destroy();
      this.#graph = this.#plot = null;
    });
  }

  /** @param {Plot} plot */
  show(plot) {
    this.#plot = plot;
    render(this.#unit, ` ${plot.unit}`);
    this.#draw();
  }

  /** Reads out the row nearest to `x`, or the summary for null. @param {number | null} x */
  point(x) {
    this.#pointed = x;
    if (!this.#plot) return;
    const row = x === null ? undefined : this.#nearest(x);
    render(this.#readout, row ? this.#plot.describe(row) : this.#plot.summary);
    this.#readout.classList.toggle("pointed", Boolean(row));
    this.#cursor.hidden = !row;
    if (row && this.#graph) {
      this.#cursor.style.left = `${this.#graph.toDomXCoord(row[0])}px`;
      this.#graph.setSelection(this.#plot.rows.indexOf(row));
    } else {
      this.#graph?.clearSelection();
    }
  }

  /** @param {number | null} x */
  #announce(x, spoken = false) {
    this.#readout.setAttribute("aria-live", spoken ? "polite" : "off");
    this.point(x);
    this.#listener.point?.(x);
  }

  #visibleRows() {
    const [from, to] = this.#plot?.x ?? [0, 0];
    return this.#plot?.rows.filter((row) => row[0] >= from && row[0] <= to && hasValue(row)) ?? [];
  }

  /** @param {number} x @returns {Row | undefined} */
  #nearest(x) {
    const rows = this.#visibleRows();
    return rows.reduce((a, b) => (Math.abs(b[0] - x) < Math.abs(a[0] - x) ? b : a), rows[0]);
  }

  /** @param {number} pixel */
  #share(pixel) {
    const area = this.#graph?.getArea() ?? { x: 0, w: this.#frame.clientWidth };
    return Math.min(Math.max((pixel - area.x) / area.w, 0), 1);
  }

  /** @param {number} pixel */
  #toX(pixel) {
    const [from, to] = this.#plot?.x ?? [0, 0];
    return from + this.#share(pixel) * (to - from);
  }

  /**
   * Keeps what was under each finger under it.
   * @param {number[]} from @param {number[]} to @param {boolean} done
   */
  #pinch(from, to, done) {
    if (!this.#plot) return;
    const [start, end] = (this.#pinched ??= this.#plot.x);
    const [was, now] = [from, to].map((pair) => pair.map((x) => this.#share(x)).sort());
    const apart = (/** @type {number[]} */ [a, b]) => Math.max(b - a, 0.05);
    const width = ((end - start) * apart(was)) / apart(now);
    const left = start + was[0] * (end - start) - now[0] * width;
    if (done) this.#pinched = null;
    this.#listener.zoom?.([left, left + width], done);
  }

  /** @param {KeyboardEvent} event */
  #step(event) {
    const rows = this.#visibleRows();
    const row = this.#pointed === null ? undefined : this.#nearest(this.#pointed);
    const at = row ? rows.indexOf(row) : rows.length;
    const stride = event.shiftKey ? 10 : 1;
    const next = { ArrowLeft: at - stride, ArrowRight: at + stride, Home: 0, End: rows.length }[
      event.key
    ];
    if (next === undefined || !rows.length || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#announce(rows[Math.min(Math.max(next, 0), rows.length - 1)][0], true);
  }

  #draw() {
    const plot = this.#plot;
    const { clientWidth: width, clientHeight: height } = this.#frame;
    if (!plot || !width) return;
    if (typeof Dygraph === "undefined") {
      render(this.#canvas, h("p", { class: "quiet" }, "The chart library did not load."));
    } else {
      const blank = [[plot.x[0], ...plot.series.map(() => null)]];
      const file = /** @type {number[][]} */ (plot.rows.length ? plot.rows : blank);
      if (this.#graph) this.#graph.updateOptions({ ...options(plot), file });
      else this.#graph = new Dygraph(this.#canvas, file, { ...options(plot), width, height });
      if (this.#canvas.clientWidth !== width) this.#graph.resize(width, height);
      render(this.#limit, plot.limit?.label);
      if (plot.limit) this.#limit.style.top = `${this.#graph.toDomYCoord(plot.limit.y)}px`;
    }
    this.point(this.#pointed);
  }
}

/** @param {Plot} plot @returns {import("dygraphs").dygraphs.Options} */
function options(plot) {
  const names = plot.series.map((_, index) => `y${index}`);
  const axis = { axisLineColor: "transparent", gridLineColor: colour("--grid"), gridLineWidth: 1 };
  return {
    labels: ["x", ...names],
    series: Object.fromEntries(
      plot.series.map((series, index) => [
        names[index],
        {
          color: colour(series.colour),
          strokePattern: series.dashed ? [6, 4] : undefined,
          drawPoints: series.dots ?? false,
          connectSeparatedPoints: series.joined ?? false,
          ...(series.bandOnly && { strokeWidth: 0, highlightCircleSize: 0 }),
        },
      ]),
    ),
    customBars: true,
    fillAlpha: 0.18,
    strokeWidth: 1.6,
    pointSize: 2,
    highlightCircleSize: 3.5,
    dateWindow: plot.x,
    interactionModel: {},
    axisLabelFontSize: 11,
    axes: {
      x: {
        ...axis,
        drawGrid: false,
        pixelsPerLabel: plot.timed ? 56 : 48,
        axisLabelWidth: 70,
        ticker: plot.timed ? library().dateTicker : library().numericTicks,
        axisLabelFormatter: (x, granularity) => plot.xLabel(Number(x), granularity),
      },
      y: {
        ...axis,
        valueRange: plot.y,
        pixelsPerLabel: 22,
        axisLabelWidth: 40,
        axisLabelFormatter: (y) => plot.yLabel(Number(y)),
      },
    },
    underlayCallback: (context, area, graph) => underlay(plot, context, area, graph),
  };
}

/**
 * @param {Plot} plot @param {CanvasRenderingContext2D} context
 * @param {import("dygraphs").dygraphs.Area} area @param {Readonly<Graph>} graph
 */
function underlay(plot, context, area, graph) {
  context.save();
  for (const shade of plot.shades ?? []) {
    const [left, right] = [shade.from, shade.to].map((x) => graph.toDomXCoord(x) ?? 0);
    context.fillStyle = colour(shade.colour);
    context.fillRect(left, area.y, Math.max(right - left, 3), area.h);
  }
  if (plot.limit) {
    context.fillStyle = colour("--bad");
    context.fillRect(area.x, Math.round(graph.toDomYCoord(plot.limit.y) ?? 0), area.w, 1);
  }
  context.restore();
}

/**
 * The span of `values` with a margin, and at least `least` wide so that noise looks like noise.
 * @param {number[]} values @param {number} least @returns {Span}
 */
export function spanOf(values, least) {
  if (!values.length) return [0, least];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max((high - low) * 0.08, (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

/** @param {number} time_ms @param {number} granularity That of the axis's ticks. */
export function timeLabel(time_ms, granularity) {
  const { MINUTELY, MONTHLY } = library().Granularity;
  if (granularity >= MONTHLY) return month(time_ms);
  if (clockSeconds(time_ms) === clockSeconds(new Date(time_ms).setHours(0, 0, 0)))
    return day(time_ms);
  return granularity < MINUTELY ? clockSeconds(time_ms) : clock(time_ms);
}
