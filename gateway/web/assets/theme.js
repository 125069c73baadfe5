// Light or dark: as the system has it, until the reader chooses otherwise.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

const system = matchMedia("(prefers-color-scheme: dark)");

export function startTheme() {
  const button = byId("theme");
  let chosen = recall("theme");
  const isDark = () => (chosen ? chosen === "dark" : system.matches);

  function apply() {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    button.setAttribute("aria-pressed", String(isDark()));
    document.dispatchEvent(new Event("themechange"));
  }

  button.addEventListener("click", () => {
    const dark = !isDark();
    chosen = dark === system.matches ? null : dark ? "dark" : "light";
    remember("theme", chosen);
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
