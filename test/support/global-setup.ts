import { findServer, startStandalone } from "../../dev/server.js";

export default async function setup(project) {
  const [replicaSet, standalone] = [await findServer(), await startStandalone()];
  project.provide("replicaSet", replicaSet.uri);
  project.provide("standalone", standalone.uri);
  return () => Promise.all([replicaSet.stop(), standalone.stop()]);
}
