import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";
import { cycles } from "./scripts/cycle-rule.mjs";
import { floors } from "./scripts/floor-rule.mjs";

const MARKUP = ["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
  property,
  message: "Text from a chain must stay text.",
}));

export default defineConfig(
  globalIgnores(["**/artifacts", "**/cache", "coverage", "dist", "typechain-types", "examples/*/types"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { console: "readonly", module: "writable", process: "readonly", URL: "readonly" } } },
  {
    files: ["plugin/**", "tasks/**", "scripts/**/*.ts", "hardhat.config.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ["plugin/**", "tasks/**"],
    plugins: { layout: { rules: { floors, cycles } } },
    rules: { "layout/floors": "error", "layout/cycles": "error" },
  },
  // The type checker knows the browser's globals.
  { files: ["page/**"], rules: { "no-undef": "off", "no-restricted-properties": ["error", ...MARKUP] } },
  // Tasks load their actions late, and `import()` would bypass ts-node.
  { files: ["tasks/**"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["examples/**/*.js", "test/package/chainlink/*.js", "test/audit/foreign/*/*.js"],
    languageOptions: { sourceType: "commonjs", globals: { before: "readonly", describe: "readonly", it: "readonly" } },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  // chai's assertions are expressions.
  { files: ["test/**", "examples/*/test/**"], rules: { "@typescript-eslint/no-unused-expressions": "off" } },
);
