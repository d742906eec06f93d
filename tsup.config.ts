import { defineConfig } from "tsup";

const shared = { target: "node20", tsconfig: "tsconfig.src.json" };

export default defineConfig([
  {
    ...shared,
    entry: ["src/index.ts"],
    format: ["esm", "cjs"],
    // Without Node's types, which TypeScript 6 no longer loads by itself, Mongoose infers `any` for several field types.
    dts: { banner: '/// <reference types="node" />' },
  },
  // A bundle of its own, so that importing the library loads none of it.
  { ...shared, entry: { cli: "src/cli/main.ts" }, format: "esm" },
]);
