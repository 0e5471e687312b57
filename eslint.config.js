import js from "@eslint/js";
import reactHooks from "eslint-plugin-react-hooks";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

const TESTS = ["test/**/*.ts", "**/*.test.ts"];
const ASSEMBLYSCRIPT = ["sdk/**/*.ts", "examples/plugins/**/*.ts", "test/fixtures/sdk-plugin/**/*.ts"];

/** Imports point one way; docs/architecture.md gives the reasons. */
function forbidImports(files, ...patterns) {
  return { files, ignores: TESTS, rules: { "no-restricted-imports": ["error", { patterns }] } };
}

const folders = (...names) => `^(\\.\\./)+(${names.join("|")})/`;

const PAST_THE_GATE = String.raw`/^(openai|@anthropic-ai|node:(https?|net|tls)$)|\W(providers|egress|exchange|take-turn)\W/`;

export default defineConfig(
  { ignores: ["dist", "coverage", ".rookery"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: [...TESTS, ...ASSEMBLYSCRIPT],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      eqeqeq: "error",
    },
  },
  // TypeScript takes all its kinds of number for one, so rules that go by types would mislead.
  { files: ASSEMBLYSCRIPT, extends: [tseslint.configs.recommended], rules: { eqeqeq: "error" } },
  {
    files: TESTS,
    extends: [tseslint.configs.recommended],
    rules: { "@typescript-eslint/no-explicit-any": "off" },
  },
  {
    files: ["console/**/*.{ts,tsx}"],
    extends: [reactHooks.configs.flat.recommended],
    languageOptions: { globals: globals.browser },
  },
  forbidImports(["shared/**"], {
    regex: folders("agent", "cli", "console", "services"),
    message: "shared/ imports nothing else of the project.",
  }),
  forbidImports(["shared/contracts/**"], {
    regex: "^(?!\\./|(zod|ipaddr\\.js)$)",
    message: "The console bundles the contracts, so they import only zod, ipaddr.js and each other.",
  }),
  ...[1, 2].map((depth) =>
    forbidImports([`services/${"*/".repeat(depth)}*.ts`], {
      regex: `^(\\.\\./){${depth}}(?!\\.\\./shared/)`,
      message: "A service imports its own files and shared/. To use another service, call it.",
    }),
  ),
  {
    // A rule of its own, as a second `no-restricted-imports` would replace the one above.
    files: ["services/assistant/**/*.ts"],
    ignores: [...TESTS, "services/assistant/{masking,providers}/**"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: `:matches(ImportDeclaration, ImportExpression)[source.value=${PAST_THE_GATE}], CallExpression[callee.name="fetch"]`,
          message: "Only the gate in masking/gate.ts may reach a model.",
        },
      ],
    },
  },
  forbidImports(["agent/**"], {
    regex: `${folders("cli", "console", "services", "shared/(bus|clickhouse|cluster|postgres)")}|/shared/certificates\\.ts$|^(pg|nats|moleculer|@(clickhouse|peculiar)/.*)$`,
    message: "An agent is never on the bus, has no database client and signs no certificate.",
  }),
  forbidImports(["console/**/*.{ts,tsx}"], {
    regex: `${folders("agent", "cli", "services")}|^(\\.\\./)+shared/(?!contracts/)`,
    message: "The console knows the core through shared/contracts alone.",
  }),
);
