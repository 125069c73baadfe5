// The fleet view: which battery to replace first, what is wrong, and then every battery.

import { h, render } from "./dom.js";
import { fleetTable } from "./fleet_table.js";
import { count, number } from "./format.js";
import { alarmNotice, gatewayNotices, notices, simulatedBadge } from "./parts.js";
import { linkTo } from "./route.js";
import { alarmsOf, verdict } from "./words.js";

/** @typedef {import("./types.js").Device} Device */
/** @typedef {import("./types.js").Fleet} Fleet */

const MOST_ALARMS = 4;

/** @returns {import("./types.js").View} */
export function fleetView() {
  const top = h("div", { class: "stack" });
  const table = fleetTable();
  return {
    element: h("div", { class: "stack" }, top, table.element),
    navigate: table.navigate,
    show(fleet, present) {
      const { devices, gateway } = fleet;
      const due = devices.filter((device) => device.replace_soon).length;
      document.title = `${due ? `${due} to replace` : "Batteries"} · Gaugeway`;
      table.element.hidden = !devices.length;
      render(
        top,
        devices.length > 0 && answer(fleet, present),
        notices([...alarmNotices(devices), ...gatewayNotices(gateway)]),
        !devices.length && noDevices(),
      );
      table.show(fleet, present);
    },
  };
}

/** @param {Device} device */
const nameLink = (device) => h("a", { href: linkTo(device) }, h("bdi", {}, device.device));

/** @param {Fleet} fleet @param {import("./types.js").Present} present */
function answer({ devices, gateway }, present) {
  const first = devices[0];
  const { tone, lead, tail, reason } = verdict(first, present);
  const forecast = !["no_fade", "unknown"].includes(first.replace);
  const days = count(gateway.replace_within_days, "day");
  let eyebrow = forecast ? `Nothing is due within ${days}. Next` : "Nothing is known to be due";
  if (first.replace_soon) eyebrow = "First to replace";

  /** @param {string} name @param {string} toneIfAny @param {(device: Device) => boolean} test */
  function tally(name, toneIfAny, test) {
    const amount = devices.filter(test).length;
    return h(
      "div",
      { class: amount ? `${toneIfAny} any` : "plain" },
      h("dt", {}, name),
      h("dd", {}, number(amount)),
    );
  }
  return h(
    "section",
    { class: "card answer", id: "answer" },
    h(
      "div",
      {},
      h("p", { class: `eyebrow toned ${tone}` }, eyebrow, " ", simulatedBadge(first)),
      h("h1", {}, `${lead} `, nameLink(first), ` ${tail}`),
      h("p", { class: "quiet" }, reason),
    ),
    h(
      "dl",
      { class: "tallies" },
      tally(`Due in ${days}`, "warn", (device) => device.replace_soon),
      tally("With alarms", "bad", (device) => alarmsOf(device).length > 0),
      tally("Silent", "warn", (device) => device.silent),
    ),
  );
}

/** @param {Device[]} devices */
function alarmNotices(devices) {
  const all = devices
    .flatMap((device) => alarmsOf(device).map((alarm) => ({ device, alarm })))
    .sort(
      (a, b) => Number(b.alarm.severity === "critical") - Number(a.alarm.severity === "critical"),
    );
  const rest = all.length - MOST_ALARMS;
  return [
    ...all
      .slice(0, MOST_ALARMS)
      .map(({ device, alarm }) =>
        alarmNotice(alarm, nameLink(device), device.simulated && " (simulated)", " · "),
      ),
    rest > 0 &&
      h("li", { class: "plain" }, h("a", { href: "#/?show=alarms" }, count(rest, "more alarm"))),
  ];
}

function noDevices() {
  /** @param {string} command @param {string} what */
  const step = (command, what) => h("li", {}, h("code", {}, command), ` ${what}`);
  return h(
    "section",
    { class: "card empty" },
    h("h1", {}, "No batteries yet"),
    h(
      "p",
      { class: "quiet" },
      "Switch on a monitor within Bluetooth range, and it appears here by itself. If it does not:",
    ),
    h(
      "ul",
      {},
      step("gaugeway doctor", "finds what is wrong, and says how to mend it."),
      step("gaugeway scan", "lists the devices in range."),
      step("gaugeway import", "reads logs that you already have."),
      step("gaugeway demo", "shows this page with simulated batteries."),
    ),
  );
}
