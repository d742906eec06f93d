import { readFile, rm, writeFile } from "node:fs/promises";
import { defineConfig, type Options } from "tsup";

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

/**
 * Commander is CommonJS, and calls `require` for Node's own modules. This turns those calls into imports. A `require`
 * that was defined in a banner would be in every chunk, and would break apps that bundle the library.
 */
const requiresAsImports: NonNullable<Options["esbuildPlugins"]>[number] = {
  name: "requires-as-imports",
  setup(build) {
    build.onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === "require-call" ? { path, namespace: "builtin" } : { path, external: true },
    );
    build.onLoad({ filter: /^/, namespace: "builtin" }, ({ path }) => ({
      contents: `import builtin from "${path}"; module.exports = builtin;`,
    }));
  },
};

// Chunks are named by their content, so old ones would pile up. The option `clean` would race with the other builds.
await rm("dist", { recursive: true, force: true });

const entry = { index: "src/index.ts", viewer: "src/viewer/index.ts", zod: "src/requests/index.ts" };

// Code that several entries need goes into chunks that they share. So each format has one copy of it, and importing the
// library loads neither the viewer nor the CLI.
const shared = { target: "node20", tsconfig: "tsconfig.src.json", splitting: true, removeNodeProtocol: false };

export default defineConfig([
  {
    ...shared,
    entry: { ...entry, cli: "src/cli/main.ts" },
    format: "esm",
    esbuildPlugins: [requiresAsImports],
    onSuccess: writeLicences,
  },
  // With `treeshake`, Rollup converts the chunks to CommonJS. Otherwise Sucrase does, and rewrites `?.` as slow calls.
  { ...shared, entry, format: "cjs", treeshake: "safest" },
  {
    ...shared,
    entry,
    format: ["esm", "cjs"],
    // Without Node's types, which TypeScript 6 no longer loads by itself, Mongoose infers `any` for several field types.
    dts: { only: true, banner: '/// <reference types="node" />' },
  },
]);
