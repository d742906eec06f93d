import { build } from "tsup";
import { unpackReleases } from "../../dev/releases.js";
import { findServer, startStandalone } from "../../dev/server.js";

/** Bundled once for each Mongoose, since tests start dozens of these and a TypeScript loader triples the time. */
function buildPrograms(mongoose) {
  const alias = {
    name: "mongoose",
    setup: (esbuild) => esbuild.onResolve({ filter: /^mongoose$/ }, () => ({ path: mongoose, external: true })),
  };
  const outDir = `.tmp/programs/${mongoose}`;
  return build({
    entry: ["test/programs/*.ts"],
    config: false,
    format: "esm",
    outDir,
    external: ["medici"],
    noExternal: ["mongoose"],
    esbuildPlugins: [alias],
    clean: true,
    silent: true,
  });
}

export default async function setup(project) {
  unpackReleases();
  await Promise.all([...new Set(["mongoose", process.env.MONGOOSE ?? "mongoose"])].map(buildPrograms));
  const [replicaSet, standalone] = [await findServer(), await startStandalone()];
  project.provide("replicaSet", replicaSet.uri);
  project.provide("standalone", standalone.uri);
  return () => Promise.all([replicaSet.stop(), standalone.stop()]);
}
