import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

export default defineConfig(
  { ignores: ["dist", ".tmp"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { rules: { "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }] } },
  {
    files: ["src/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-misused-promises": "error",
    },
  },
  {
    // `{}` is the shape of "no custom fields".
    files: ["src/infer/**", "src/book/**", "src/viewer/index.ts", "type-tests/**"],
    rules: { "@typescript-eslint/no-empty-object-type": "off" },
  },
  {
    files: ["examples/subscriptions.ts"],
    rules: {
      "@typescript-eslint/consistent-type-assertions": ["error", { assertionStyle: "never" }],
      "@typescript-eslint/no-non-null-assertion": "error",
    },
  },
  { files: ["type-tests/released/1c57ac9/programs.test-d.ts"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  { files: ["type-tests/**"], rules: { "@typescript-eslint/no-unused-vars": "off" } },
);
