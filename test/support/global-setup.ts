import { build } from "tsup";
import { unpackReleases } from "../../dev/releases.js";
import { startReplicaSet, startStandalone } from "../../dev/server.js";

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
  const standalone = await startStandalone();
  const replicaSets = [];
  // They start one by one, or two might pick the same port.
  while (replicaSets.length < project.vitest.config.maxWorkers) replicaSets.push(await startReplicaSet());
  project.provide(
    "replicaSets",
    replicaSets.map(({ uri }) => uri),
  );
  project.provide("standalone", standalone.uri);
  return () => Promise.all([standalone, ...replicaSets].map((server) => server.stop()));
}
