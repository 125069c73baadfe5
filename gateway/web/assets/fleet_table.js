// The table of every battery, with its filter and its order.

import { h, onPress, render } from "./dom.js";
import { amps, celsius, number, percent, volts } from "./format.js";
import { badge, choices, heading, meter, moreButton, simulatedBadge } from "./parts.js";
import { changeQuery, idOf, linkTo } from "./route.js";
import * as words from "./words.js";

/** @typedef {import("./types.js").Device} Device */

const PAGE_ROWS = 50;

/**
 * `key` gives what the column sorts by, rising.
 * @type {{id: string, title: string, figure?: boolean,
 *   key: (device: Device, rank: number) => string | number | null | undefined}[]}
 */
const COLUMNS = [
  { id: "name", title: "Battery", key: (d) => d.device },
  { id: "replace", title: "Replace", key: (_, rank) => rank },
  { id: "health", title: "Health", key: words.healthOf },
  { id: "charge", title: "Charge", key: (d) => d.live?.soc_pct },
  { id: "voltage", title: "Voltage", figure: true, key: (d) => d.live?.voltage_v },
  { id: "current", title: "Current", figure: true, key: (d) => d.live?.current_ma },
  { id: "temperature", title: "Temperature", figure: true, key: (d) => d.live?.temperature_c },
  { id: "age", title: "Last sample", figure: true, key: (d) => d.age_s },
];

/** @type {{id: string, title: string, test: (device: Device) => boolean}[]} */
const FILTERS = [
  { id: "", title: "All", test: () => true },
  { id: "due", title: "Due", test: (d) => d.replace_soon },
  { id: "alarms", title: "Alarms", test: (d) => words.alarmsOf(d).length > 0 },
  { id: "silent", title: "Silent", test: (d) => d.silent },
];

const collator = new Intl.Collator(undefined, { numeric: true });

/** @returns {import("./types.js").View} */
export function fleetTable() {
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search by name, address or model",
  });
  const order = h(
    "select",
    { "aria-label": "Order" },
    COLUMNS.flatMap(({ id, title }) => [
      h("option", { value: id }, `${title} ↑`),
      h("option", { value: `-${id}` }, `${title} ↓`),
    ]),
  );
  const filters = h("div", { class: "filters" });
  const body = h("div");
  const found = h("p", { class: "note", role: "status" });
  const element = h(
    "section",
    { class: "card", id: "fleet" },
    heading("Batteries", filters, search, order),
    body,
    found,
  );
  let [filter, column, falling, rows] = [FILTERS[0], COLUMNS[1], false, PAGE_ROWS];

  /** @param {string} sort */
  const sortBy = (sort) => changeQuery({ sort: sort === "replace" ? null : sort });
  search.addEventListener("input", () => changeQuery({ q: search.value, rows: null }));
  order.addEventListener("change", () => sortBy(order.value));
  onPress(element, "sort", (id) => sortBy(id === column.id && !falling ? `-${id}` : id));
  onPress(element, "show", (show) => changeQuery({ show, rows: null }));
  onPress(element, "more", () => changeQuery({ rows: String(rows * 2) }));

  return {
    element,
    navigate(query) {
      const sort = query.get("sort") ?? "";
      falling = sort.startsWith("-");
      column = COLUMNS.find(({ id }) => id === sort.replace("-", "")) ?? COLUMNS[1];
      filter = FILTERS.find(({ id }) => id === query.get("show")) ?? FILTERS[0];
      rows = Math.max(Number(query.get("rows")) || 0, PAGE_ROWS);
      order.value = (falling ? "-" : "") + column.id;
      if (search.value !== (query.get("q") ?? "")) search.value = query.get("q") ?? "";
    },
    show({ devices }, present) {
      const text = search.value.trim().toLowerCase();
      const matches = sorted(devices, column.key, falling).filter(
        (d) =>
          filter.test(d) &&
          [d.device, d.address, d.battery.model].some((field) =>
            field?.toLowerCase().includes(text),
          ),
      );
      const direction = falling ? "descending" : "ascending";
      render(
        filters,
        choices(
          "show",
          "Show",
          FILTERS.map(({ id, title }) => [id, title]),
          filter.id,
        ),
      );
      render(
        body,
        matches.length > 0 &&
          h(
            "div",
            { class: "scroll" },
            h(
              "table",
              { "aria-label": "Batteries" },
              h(
                "thead",
                {},
                h(
                  "tr",
                  {},
                  COLUMNS.map(({ id, title, figure }) =>
                    h(
                      "th",
                      {
                        scope: "col",
                        class: figure && "figure",
                        "aria-sort": id === column.id && direction,
                      },
                      h("button", { "data-sort": id }, title),
                    ),
                  ),
                ),
              ),
              h(
                "tbody",
                {},
                matches.slice(0, rows).map((device) => row(device, present)),
              ),
            ),
          ),
        moreButton(rows, matches.length),
      );
      render(
        found,
        matches.length < devices.length &&
          `${number(matches.length)} of ${number(devices.length)} match.`,
      );
    },
  };
}

/**
 * The unknown come last either way, and equals stay in the order of replacement.
 * @param {Device[]} devices @param {(typeof COLUMNS)[number]["key"]} key @param {boolean} falling
 */
function sorted(devices, key, falling) {
  return devices
    .map((device, rank) => ({ device, value: key(device, rank) }))
    .sort(({ value: a }, { value: b }) => {
      if (a == null || b == null) return Number(a == null) - Number(b == null);
      const rising = typeof a === "string" ? collator.compare(a, String(b)) : a - Number(b);
      return falling ? -rising : rising;
    })
    .map(({ device }) => device);
}

/** @param {Device} device @param {import("./types.js").Present} present */
function row(device, present) {
  const { live } = device;
  const fresh = words.isFresh(device, present);
  const { tone, when, hint } = words.verdict(device, present);
  const health = words.healthOf(device);
  const alarms = words.alarmsOf(device);
  const state = live?.power_state_name;
  /** @type {import("./dom.js").Child[][]} In the order of COLUMNS. */
  const cells = [
    [
      h("a", { href: linkTo(device) }, h("bdi", {}, device.device)),
      h(
        "span",
        { class: "badges" },
        simulatedBadge(device),
        alarms.map(({ type, severity }) => badge(words.severityTone(severity), words.nameOf(type))),
        device.silent && badge("warn", "Silent"),
        !!device.problem && badge("warn", "Bad data"),
      ),
    ],
    [
      h("span", { class: tone === "plain" ? null : `toned ${tone}` }, when),
      " ",
      h("small", {}, hint),
    ],
    [
      percent(health, device.battery.primary ? 0 : 1),
      device.battery.primary && health !== null && h("small", {}, " left"),
      meter(health, words.healthTone(device)),
    ],
    [
      percent(live?.soc_pct),
      state === "charging" && fresh && h("small", {}, " charging"),
      meter(live?.soc_pct),
    ],
    [volts(live?.voltage_v)],
    [amps(live?.current_ma)],
    [celsius(live?.temperature_c)],
    [
      h(
        "span",
        { class: `dot ${fresh ? "good" : "warn"}` },
        !fresh && !!live && "old: ",
        words.ageOf(device, present),
      ),
    ],
  ];
  return h(
    "tr",
    { "data-key": idOf(device), class: !fresh && "stale" },
    COLUMNS.map(({ id, title, figure }, index) =>
      h(
        index ? "td" : "th",
        { scope: !index && "row", class: figure ? `${id} figure` : id, "data-title": title },
        cells[index],
      ),
    ),
  );
}
