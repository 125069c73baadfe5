// Chooses the view, keeps it fresh while the page is visible, and says when it is not fresh.

import { ApiError, get, hasToken, setToken } from "./api.js";
import { deviceView } from "./device.js";
import { byId, h, render } from "./dom.js";
import { fleetView } from "./fleet.js";
import { SECOND_MS, ago, dateTime, sentence } from "./format.js";
import { currentRoute } from "./route.js";
import { startTheme } from "./theme.js";
import { tokenForm } from "./token.js";

/** @typedef {import("./types.js").Fleet} Fleet */

const POLL_MS = 3000;
const SLOWEST_POLL_MS = 20_000;
const TRUSTED_FOR_MS = 30_000;

const main = byId("view");

/** One visit to a view. Its requests and timers end with it. */
class Visit {
  #closed = new AbortController();
  /** @type {{fleet: Fleet, wall_ms: number, steady_ms: number} | null} */
  #answer = null;
  /** @type {ApiError | null} */
  #error = null;
  #asking = false;
  #due_ms = 0;
  #scroll;

  /** @param {string | null} device @param {number | null} scroll Null leaves it, and the focus. */
  constructor(device, scroll) {
    const { signal } = this.#closed;
    this.device = device;
    this.#scroll = scroll;
    this.view = device === null ? fleetView() : deviceView(device, signal);
    main.replaceChildren(h("p", { class: "quiet" }, "Loading…"));
    const timer = setInterval(() => this.tick(), SECOND_MS);
    signal.addEventListener("abort", () => clearInterval(timer));
    document.addEventListener("visibilitychange", () => this.tick(), { signal });
  }

  close() {
    this.#closed.abort();
  }

  tick() {
    if (document.hidden || this.#closed.signal.aborted) return;
    if (!this.#asking && performance.now() >= this.#due_ms) this.#ask();
    this.#show();
  }

  async #ask() {
    const { signal } = this.#closed;
    const start_ms = performance.now();
    this.#asking = true;
    /** @type {Fleet | ApiError} */
    const answer = await get("fleet", this.device === null ? {} : { device: this.device }, signal);
    this.#asking = false;
    if (signal.aborted) return;
    // A gateway that is slow to answer is asked less often.
    const pause_ms = Math.max(POLL_MS - SECOND_MS / 2, 10 * (performance.now() - start_ms));
    this.#due_ms = performance.now() + Math.min(pause_ms, SLOWEST_POLL_MS);
    if (!(answer instanceof ApiError)) {
      this.#answer = { fleet: answer, wall_ms: Date.now(), steady_ms: performance.now() };
      this.#error = null;
    } else if (answer.code === "unauthorized") {
      return this.#giveWay("Token", tokenForm(open));
    } else if (answer.code === "unknown_device") {
      return this.#giveWay("No such device", unknownDevice(this.device));
    } else {
      this.#error = answer;
      this.#due_ms += answer.retry_ms;
    }
    this.#show();
  }

  /** @param {string} title @param {HTMLElement} element */
  #giveWay(title, element) {
    this.close();
    document.title = `${title} · Gaugeway`;
    for (const id of ["trouble", "connection", "gateway", "footer"]) render(byId(id));
    byId("forget").hidden = !hasToken();
    main.replaceChildren(element);
    element.querySelector("input")?.focus();
  }

  #show() {
    if (!this.#answer) return showConnection(this.#error, null);
    const { fleet, wall_ms, steady_ms } = this.#answer;
    // The steady clock stops while a phone sleeps, and the other can be set back.
    const elapsed_ms = Math.max(Date.now() - wall_ms, performance.now() - steady_ms);
    const connected = !this.#error && elapsed_ms < TRUSTED_FOR_MS;
    const present = { now_ms: Date.parse(fleet.gateway.time) + elapsed_ms, elapsed_ms, connected };
    const first = !this.view.element.isConnected;
    if (first) main.replaceChildren(this.view.element);
    this.view.show(fleet, present);
    showConnection(this.#error, present);
    showGateway(fleet.gateway);
    if (first && this.#scroll !== null) {
      scrollTo(0, this.#scroll);
      main.tabIndex = -1;
      main.focus({ preventScroll: true });
    }
  }
}

/** @param {ApiError | null} error @param {import("./types.js").Present | null} present */
function showConnection(error, present) {
  let [tone, text] = present?.connected ? ["good", "Connected"] : ["plain", "Connecting…"];
  if (error) [tone, text] = ["bad", present ? `Updated ${ago(present.elapsed_ms)}` : "Offline"];
  render(byId("connection"), h("span", { class: `dot ${tone}` }, text));
  // No figure in it changes, or a screen reader would repeat it.
  render(
    byId("trouble"),
    error && [
      sentence(error.message),
      present && " What you see is no longer current.",
      " Trying again…",
    ],
  );
}

/** @param {Fleet["gateway"]} gateway */
function showGateway({ name, version, started }) {
  byId("forget").hidden = !hasToken();
  render(byId("gateway"), name);
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  render(
    byId("footer"),
    `Gaugeway ${version}, running since ${dateTime(started)}. Times are in ${zone}.`,
  );
}

/** @param {string | null} device */
function unknownDevice(device) {
  return h(
    "section",
    { class: "card empty" },
    h("h1", {}, "No such device"),
    h("p", {}, "This gateway has nothing from ", h("bdi", {}, device), "."),
    h("a", { href: "#/" }, "See all batteries"),
  );
}

/** @type {Visit | undefined} */
let visit;
let fleetScroll = 0;

function open() {
  const { device, query } = currentRoute();
  if (visit?.device === null) fleetScroll = scrollY;
  visit?.close();
  visit = new Visit(device, visit ? (device === null ? fleetScroll : 0) : null);
  visit.view.navigate(query);
  visit.tick();
}

addEventListener("hashchange", () => {
  const { device, query } = currentRoute();
  if (device !== visit?.device) return open();
  visit.view.navigate(query);
  visit.tick();
});
byId("forget").addEventListener("click", () => {
  setToken(null);
  open();
});
history.scrollRestoration = "manual";
startTheme();
open();
