// Numbers, units and times as people read them. What is unknown is a dash, never 0.

export const UNKNOWN = "–";
export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** @typedef {number | null | undefined} Value */

/** @type {Intl.NumberFormat[]} By the number of decimals. */
const numberFormats = [];

/** @param {Value} value */
export function number(value, decimals = 0) {
  if (value == null) return UNKNOWN;
  numberFormats[decimals] ??= new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return numberFormats[decimals]
    .format(value)
    .replace(/^-(?=[0.]+$)/, "")
    .replace("-", "−");
}

/** @param {Value} value @param {string} unit */
export function quantity(value, unit, decimals = 0) {
  if (value == null) return UNKNOWN;
  return number(value, decimals) + (unit === "%" ? "" : "\u00a0") + unit;
}

/** @param {Value} value */
export const volts = (value) => quantity(value, "V", Math.abs(value ?? 0) < 10 ? 3 : 2);

/** @param {Value} value */
export const celsius = (value) => quantity(value, "°C", 1);

/** @param {Value} value */
export const percent = (value, decimals = 0) => quantity(value, "%", decimals);

/** @param {Value} value In thousandths of `unit`. @param {string} unit */
function milli(value, unit) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  if (size >= 10_000) return quantity(value / 1000, unit, 1);
  return quantity(value, `m${unit}`, size >= 100 || size === 0 ? 0 : size >= 10 ? 1 : 2);
}

/** @param {Value} value_ma */
export const amps = (value_ma) => milli(value_ma, "A");

/** @param {Value} value_mah */
export const ampHours = (value_mah) => milli(value_mah, "Ah");

/** @param {Value} value */
export function wattHours(value) {
  if (value != null && value >= 10_000) return quantity(value / 1000, "kWh", 1);
  return quantity(value, "Wh", (value ?? 0) < 100 ? 1 : 0);
}

/** One decimal below 10, as a forecast is no finer. @param {Value} value */
export const rough = (value) => number(value, (value ?? 0) < 9.95 ? 1 : 0);

/** With the decimals that it needs, for an axis. @param {number} value */
export const tick = (value) => number(value, 4).replace(/\.?0+$/, "");

/** @param {number} amount @param {string} noun */
export function count(amount, noun, plural = `${noun}s`) {
  return `${number(amount)} ${amount === 1 ? noun : plural}`;
}

/** @param {Value} seconds */
export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return quantity(seconds, "s");
  if (minutes < 60) return quantity(minutes, "min");
  if (minutes >= 48 * 60) return quantity(seconds / 86_400, "days");
  const hours = quantity(Math.floor(minutes / 60), "h");
  return minutes % 60 ? `${hours} ${quantity(minutes % 60, "min")}` : hours;
}

/** @param {number} elapsed_ms Negative if the gateway's clock has since been set back. */
export function ago(elapsed_ms) {
  if (elapsed_ms < -MINUTE_MS) return "in the future";
  const step_ms = elapsed_ms < HOUR_MS ? SECOND_MS : HOUR_MS;
  return `${duration((Math.round(Math.max(elapsed_ms, 0) / step_ms) * step_ms) / 1000)} ago`;
}

/**
 * In the reader's own time zone and order of fields.
 * @param {Intl.DateTimeFormatOptions} fields
 * @returns {(time: string | number | null | undefined) => string}
 */
function timeFormat(fields) {
  const format = new Intl.DateTimeFormat(undefined, fields);
  return (time) => (time == null ? UNKNOWN : format.format(new Date(time)));
}

/** @type {Intl.DateTimeFormatOptions} */
const DAY = { day: "numeric", month: "short" };
/** @type {Intl.DateTimeFormatOptions} */
const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

export const day = timeFormat(DAY);
export const month = timeFormat({ month: "short", year: "numeric" });
export const date = timeFormat({ ...DAY, year: "numeric" });
export const clock = timeFormat(CLOCK);
export const clockSeconds = timeFormat({ ...CLOCK, second: "2-digit" });
export const moment = timeFormat({ ...DAY, ...CLOCK, second: "2-digit" });
export const dateTime = timeFormat({ ...DAY, ...CLOCK, year: "numeric" });

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} text */
export const sentence = (text) => capital(text) + (/[.!?]$/.test(text) ? "" : ".");
