// The view of one battery.

import { ApiError, get } from "./api.js";
import { h, render } from "./dom.js";
import { fadeCard } from "./fade.js";
import * as format from "./format.js";
import { historyCard } from "./history.js";
import { anomaliesCard, cyclesCard } from "./logs.js";
import * as parts from "./parts.js";
import { fleetLink } from "./route.js";
import * as words from "./words.js";

/** @typedef {import("./types.js").Device} Device */
/** @typedef {import("./types.js").Present} Present */

const FINDINGS_EVERY_MS = 2 * format.MINUTE_MS;
const RETRY_MS = 5 * format.SECOND_MS;

/** @param {string} id @param {AbortSignal} closed @returns {import("./types.js").View} */
export function deviceView(id, closed) {
  const top = h("div", { class: "stack" });
  const evidence = h("section", { class: "card", id: "evidence" });
  const side = h("div", { class: "stack" });
  const history = historyCard(id, closed);
  const fade = fadeCard(closed);
  const anomalies = anomaliesCard();
  const cycles = cyclesCard();
  let [loading, due_ms, loadedFor] = [false, 0, ""];

  /**
   * Asks for less if all is too much.
   * @template Answer @param {string} route
   * @returns {Promise<[Answer | ApiError, string]>} With the window.
   */
  async function longest(route, windows = ["all", "90d", "7d", "1d"]) {
    /** @type {Answer | ApiError} */
    const answer = await get(route, { device: id, window: windows[0] }, closed);
    const less = answer instanceof ApiError && answer.code === "answer_too_large";
    return less && windows.length > 1 ? longest(route, windows.slice(1)) : [answer, windows[0]];
  }

  // One request at a time, to leave the gateway room for other readers.
  async function loadFindings() {
    loading = true;
    /** @type {import("./types.js").Fade | ApiError} */
    const curve = await get("fade", { device: id }, closed);
    if (closed.aborted) return;
    fade.show(curve);
    /** @type {[{anomalies: import("./types.js").Anomaly[]} | ApiError, string]} */
    const episodes = await longest("anomalies");
    if (closed.aborted) return;
    anomalies.show(...episodes);
    if (!(episodes[0] instanceof ApiError)) history.mark(episodes[0].anomalies);
    /** @type {[import("./types.js").Cycles | ApiError, string]} */
    const discharges = await longest("cycles");
    cycles.show(...discharges);
    const failed = [curve, episodes[0], discharges[0]].some((one) => one instanceof ApiError);
    due_ms = performance.now() + (failed ? RETRY_MS : FINDINGS_EVERY_MS);
    loading = false;
  }

  return {
    element: h(
      "div",
      { class: "stack" },
      top,
      history.element,
      h("div", { class: "pair" }, fade.element, evidence),
      h(
        "div",
        { class: "pair" },
        h("div", { class: "stack" }, anomalies.element, cycles.element),
        side,
      ),
    ),
    navigate(query) {
      history.navigate(query);
      fade.navigate(query);
    },
    show({ devices: [device], gateway }, present) {
      if (!device) return;
      document.title = `${device.device} · Gaugeway`;
      render(
        top,
        title(device),
        parts.notices([
          ...device.alarms.map((alarm) => parts.alarmNotice(alarm)),
          device.problem &&
            h(
              "li",
              { class: "warn" },
              h("strong", {}, "Bad data. "),
              format.sentence(device.problem),
            ),
          ...parts.gatewayNotices(gateway),
        ]),
        h("div", { class: "pair flipped" }, answer(device, present), readings(device, present)),
      );
      render(evidence, parts.heading("Health"), healthFacts(device));
      render(side, device.totals && totals(device.totals), about(device));
      history.show(device, present);

      const news = JSON.stringify([
        device.life.current_cycles,
        device.health.capacity_mah,
        device.replace,
        device.alarms.map(({ type, start, severity }) => [type, start, severity]),
      ]);
      if (present.connected && !loading && (news !== loadedFor || performance.now() >= due_ms)) {
        loadedFor = news;
        loadFindings();
      }
    },
  };
}

/** @param {Device} device */
function title(device) {
  return h(
    "header",
    { class: "title" },
    h("a", { href: fleetLink() }, "← All batteries"),
    h("h1", {}, h("bdi", {}, device.device), " ", parts.simulatedBadge(device)),
  );
}

/** @param {Device} device @param {Present} present */
function answer(device, present) {
  const { tone, lead, tail, reason } = words.verdict(device, present);
  return h(
    "section",
    { class: "card verdict", id: "answer", "data-key": "answer" },
    h("h2", { class: tone === "plain" ? null : `toned ${tone}` }, `${lead} it ${tail}`),
    h("p", { class: "quiet" }, reason),
  );
}

/** @param {Device} device @param {Present} present */
function readings(device, present) {
  const { live } = device;
  const fresh = words.isFresh(device, present);
  const state = live?.power_state_name;
  /**
   * @param {string} sensor @param {string} name @param {string} value
   * @param {import("./dom.js").Child[]} more
   */
  const tile = (sensor, name, value, ...more) =>
    h(
      "div",
      { "data-reading": sensor },
      h("dt", {}, name),
      h(
        "dd",
        {},
        h("span", { class: "value" }, value),
        more,
        live?.failed_sensors.includes(sensor) && h("small", {}, "No reading"),
      ),
    );
  return h(
    "section",
    { class: fresh ? "card" : "card stale", id: "live", "data-key": "live" },
    parts.heading(
      fresh ? "Now" : "Last known values",
      !!state &&
        state !== "unknown" &&
        parts.badge(state === "critical" ? "bad" : "plain", words.nameOf(state)),
      h("small", { class: `dot ${fresh ? "good" : "warn"}` }, words.ageOf(device, present)),
    ),
    h(
      "dl",
      { class: "tiles" },
      tile(
        "soc",
        "Charge",
        format.percent(live?.soc_pct),
        parts.meter(live?.soc_pct),
        live?.coulomb_mah != null && h("small", {}, `${format.ampHours(live.coulomb_mah)} left`),
      ),
      tile("voltage", "Voltage", format.volts(live?.voltage_v)),
      tile(
        "current",
        "Current",
        format.amps(live?.current_ma),
        !!live?.current_ma &&
          h("small", {}, `${live.current_ma > 0 ? "out of" : "into"} the battery`),
      ),
      tile("temperature", "Temperature", format.celsius(live?.temperature_c)),
    ),
  );
}

/** @param {string} value @param {number | null} change_pct */
function withChange(value, change_pct) {
  if (change_pct === null || value === format.UNKNOWN) return value;
  return `${value} (${change_pct >= 0.5 ? "+" : ""}${format.percent(change_pct)})`;
}

/** @param {Device} device */
function healthFacts(device) {
  const { health, life, battery } = device;
  const basis = [life.basis, health.basis].find((name) => name && name !== "none");
  const { current_cycles: cycles, cycles_at_eol_low: low, cycles_at_eol_high: high } = life;
  const interval =
    cycles === null || low === null || high === null || high <= cycles
      ? ""
      : ` (${format.number(Math.max(low - cycles, 0))} to ${format.number(high - cycles)})`;
  return h(
    "div",
    {},
    parts.facts([
      ["Status", parts.badge(words.healthTone(device), words.nameOf(health.status))],
      battery.primary
        ? ["Charge left", format.percent(health.score)]
        : ["State of health", format.percent(health.soh_pct, 1)],
      ["Capacity", format.ampHours(health.capacity_mah)],
      ["Cycles so far", format.number(cycles)],
      ["Cycles left", format.number(life.remaining_cycles) + interval],
      [
        "Resistance",
        withChange(
          format.quantity(health.resistance_mohm, "mΩ", (health.resistance_mohm ?? 0) < 10 ? 1 : 0),
          health.resistance_rise_pct,
        ),
      ],
      [
        "Time to charge",
        withChange(format.duration(health.charge_time_s), health.charge_time_change_pct),
      ],
      ["By its own gauge", format.percent(health.device_soh_pct, 1)],
      ["Based on", basis && words.nameOf(basis)],
      ["Compared with", !!life.peers && format.count(life.peers, "battery", "batteries")],
    ]),
    h("p", { class: "note" }, health.needs && format.sentence(`it needs ${health.needs}`)),
  );
}

/** @param {NonNullable<Device["totals"]>} totals */
function totals(totals) {
  return h(
    "section",
    { class: "card", id: "totals" },
    parts.heading("Bank totals", h("small", {}, `As of ${format.dateTime(totals.time)}`)),
    parts.facts([
      ["Time to empty", format.duration(totals.time_to_empty_s)],
      ["Time to full", format.duration(totals.time_to_full_s)],
      ["Charge stage", totals.charge_stage && words.nameOf(totals.charge_stage)],
      ["Charged", format.wattHours(totals.charged_wh)],
      ["Discharged", format.wattHours(totals.discharged_wh)],
      ["From the alternator", format.wattHours(totals.alternator_wh)],
      ["Alternator hours", format.quantity(totals.alternator_h, "h", 1)],
      ["Engine hours", format.quantity(totals.engine_h, "h", 1)],
      ["Fuel", format.quantity(totals.fuel_l, "L", 1)],
    ]),
  );
}

/** @param {Device} device */
function about({ battery, address, link, first_seen, last_seen }) {
  /** @param {boolean} inferred */
  const mark = (inferred) => (inferred ? " (inferred)" : "");
  const { chemistry, rated_mah } = battery;
  return h(
    "section",
    { class: "card", id: "about" },
    parts.heading("Battery and monitor"),
    parts.facts([
      ["Chemistry", chemistry && words.nameOf(chemistry) + mark(battery.chemistry_inferred)],
      ["Cells in series", format.number(battery.series)],
      ["Rating", !!rated_mah && format.ampHours(rated_mah) + mark(battery.rating_inferred)],
      ["Model", battery.model],
      ["Address", address],
      ["Link", link ? words.nameOf(link.state) : "Not seen by the radio"],
      ["Signal", format.quantity(link?.rssi_dbm, "dBm")],
      ["First sample", format.dateTime(first_seen)],
      ["Last sample", format.dateTime(last_seen)],
    ]),
  );
}
