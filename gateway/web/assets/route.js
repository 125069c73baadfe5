// The page's address: `#/?QUERY` for the fleet and `#/device/ID?QUERY` for one device.

let lastFleet = "#/";

/** To the fleet as it was last filtered and sorted. */
export const fleetLink = () => lastFleet;

export function currentRoute() {
  const [path, ...rest] = location.hash.slice(1).split("?");
  const id = /^\/device\/(.+)$/.exec(path)?.[1];
  if (!id) lastFleet = location.hash || "#/";
  return { device: id ? decode(id) : null, query: new URLSearchParams(rest.join("?")) };
}

/** An address outlives a change of alias. @param {import("./types.js").Device} device */
export const idOf = (device) => device.address || device.device;

/** @param {import("./types.js").Device} device */
export function linkTo(device) {
  return `#/device/${encodeURIComponent(idOf(device)).replaceAll("%3A", ":")}`;
}

/**
 * @param {Record<string, string | null>} changes Null or an empty string removes a key.
 * @param {boolean} [undoable] Whether the back button is to undo it.
 */
export function changeQuery(changes, undoable = false) {
  const { query } = currentRoute();
  for (const [name, value] of Object.entries(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  const text = query.toString().replaceAll("%3A", ":");
  const hash = (location.hash.split("?")[0] || "#/") + (text && "?") + text;
  if (hash !== location.hash) history[undoable ? "pushState" : "replaceState"](null, "", hash);
  dispatchEvent(new Event("hashchange"));
}

/** @param {string} text */
function decode(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
