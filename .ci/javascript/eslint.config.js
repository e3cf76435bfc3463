import js from "@eslint/js";
import globals from "globals";

const PARSES_MARKUP = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

export default [
  js.configs.recommended,
  {
    // The page loads uPlot with a script tag.
    languageOptions: { ecmaVersion: 2022, globals: { ...globals.browser, uPlot: "readonly" } },
    // No comment may switch a check off for a file. For one line, there is TypeScript's "expect-error".
    linterOptions: { noInlineConfig: true },
    rules: {
      "no-warning-comments": ["error", { terms: ["ts-nocheck", "ts-ignore"], location: "anywhere" }],
      eqeqeq: "error",
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...PARSES_MARKUP.map((property) => ({ property, message: "Users' text must stay text: use dom.js." })),
      ],
      "no-restricted-imports": [
        "error",
        { patterns: [{ regex: "^(?!\\.{1,2}/.*\\.m?js$)", message: "There is no build step: give a path, such as ./dom.js." }] },
      ],
    },
  },
  { files: ["**/eslint.config.js"], rules: { "no-restricted-imports": "off" } },
];
