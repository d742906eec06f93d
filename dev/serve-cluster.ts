// `npm run cluster`: starts a sharded cluster, prints its address, and stops it on Ctrl-C.
import { once } from "node:events";
import { startCluster } from "./cluster.js";

const cluster = await startCluster();
console.log(`MONGODB_URI=${cluster.uri}`);
await Promise.race(["SIGINT", "SIGTERM"].map((signal) => once(process, signal)));
await cluster.stop();
