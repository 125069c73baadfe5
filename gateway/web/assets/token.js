// The form that asks for the token.

import { hasToken, setToken } from "./api.js";
import { h } from "./dom.js";

/** Forgets the token that was refused, if there was one. @param {() => void} retry */
export function tokenForm(retry) {
  const refused = hasToken();
  setToken(null);
  const token = h("input", {
    id: "token",
    type: "password",
    required: true,
    pattern: " *[!-~]+ *",
    title: "ASCII characters with no space",
    autocomplete: "current-password",
    "aria-invalid": String(refused),
  });
  const keep = h("input", { id: "keep", type: "checkbox", checked: true });
  const form = h(
    "form",
    { class: "card empty" },
    h("h1", {}, "This gateway needs its token"),
    h(
      "p",
      { class: "quiet" },
      "It is the ",
      h("code", {}, "web.token"),
      " of the gateway's configuration, or in the file that ",
      h("code", {}, "web.token_file"),
      " names.",
    ),
    refused && h("p", { class: "bad toned", role: "alert" }, "That token was refused."),
    h("label", { for: "token", class: "unseen" }, "Token"),
    h("div", { class: "row" }, token, h("button", { class: "primary" }, "Sign in")),
    h("label", { class: "check" }, keep, "Remember it in this browser"),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    setToken(token.value.trim(), keep.checked);
    retry();
  });
  return form;
}
