// What the browser keeps between visits. One that forbids storage keeps nothing.

/** @param {string} name */
export function recall(name) {
  try {
    return localStorage.getItem(`gaugeway.${name}`);
  } catch {
    return null;
  }
}

/** @param {string} name @param {string | null} value Null forgets it. */
export function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(`gaugeway.${name}`);
    else localStorage.setItem(`gaugeway.${name}`, value);
  } catch {
    // It then lasts until the page is closed.
  }
}
