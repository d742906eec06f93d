import { readFile, writeFile } from "node:fs/promises";
import { defineConfig } from "tsup";

const shared = { target: "node20", tsconfig: "tsconfig.src.json" };

/** The libraries that the bundles of the viewer and the command hold parts of. */
const BUNDLED = [
  "commander",
  "hono",
  "internmap",
  ..."array color format interpolate path scale shape".split(" ").map((name) => `d3-${name}`),
];

async function writeLicences(): Promise<void> {
  const texts = BUNDLED.map(async (name) => `${name}\n\n${await readFile(`node_modules/${name}/LICENSE`, "utf8")}`);
  await writeFile("dist/BUNDLED-LICENSES", (await Promise.all(texts)).join("\n\n"));
}

/** Commander is CommonJS, and calls `require` for Node's own modules. */
const REQUIRE = 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);';

// Each entry is a bundle of its own, so that importing the library loads neither the viewer nor the command.
export default defineConfig([
  {
    ...shared,
    entry: { index: "src/index.ts", viewer: "src/viewer/index.ts" },
    format: ["esm", "cjs"],
    splitting: false,
    // Without Node's types, which TypeScript 6 no longer loads by itself, Mongoose infers `any` for several field types.
    dts: { banner: '/// <reference types="node" />' },
    onSuccess: writeLicences,
  },
  { ...shared, entry: { cli: "src/cli/main.ts" }, format: "esm", banner: { js: REQUIRE } },
]);
