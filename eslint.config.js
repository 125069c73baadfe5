import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

const page = ["gateway/web/assets/**/*.js"];
const markup = "Names and messages are untrusted: build elements, and set their text.";

export default [
  { ignores: ["build/"] },
  js.configs.recommended,
  ...typescript.configs.strict.map((config) => ({ ...config, files: ["**/*.ts"] })),
  {
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  { ignores: page, languageOptions: { globals: globals.node } },
  {
    files: page,
    languageOptions: { globals: { ...globals.browser, Dygraph: "readonly" } },
    rules: {
      "max-len": ["error", { code: 100 }],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML", "write"].map((property) => ({
          property,
          message: markup,
        })),
      ],
    },
  },
];
