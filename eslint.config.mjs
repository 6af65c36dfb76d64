// A page's scripts share their top-level names, so each may use what any other declares.
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";

const installed = createRequire(new URL(".venv/js/", import.meta.url));
const PAGES = "cli/safewatt/pages/";
const DECLARATION = /^(?:async )?(?:class|const|function\*?|let) (\w+)/gm;

const shared = readdirSync(PAGES, { recursive: true })
  .filter((name) => name.endsWith(".js"))
  .flatMap((name) => [...readFileSync(PAGES + name, "utf8").matchAll(DECLARATION)])
  .map(([, name]) => [name, "writable"]);

export default [
  {
    files: [`${PAGES}**/*.js`],
    languageOptions: {
      sourceType: "script",
      globals: { ...installed("globals").browser, ...Object.fromEntries(shared) },
    },
    rules: {
      ...installed("@eslint/js").configs.recommended.rules,
      eqeqeq: ["error", "smart"],
      "no-redeclare": ["error", { builtinGlobals: false }],
      "no-unused-vars": ["error", { vars: "local" }],
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
