import { defineConfig } from "tsup";

export default defineConfig([
  {
    entry: ["src/index.ts"],
    format: ["esm", "cjs"],
    // Without Node's types, which TypeScript 6 no longer loads by itself, Mongoose infers `any` for several field types.
    dts: { banner: '/// <reference types="node" />' },
    target: "node20",
    tsconfig: "tsconfig.src.json",
  },
]);
