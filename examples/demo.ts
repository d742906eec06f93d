// `npm run demo`: the viewer, on an embedded server with a generated year of a small business.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { viewer } from "typed-ledger/viewer";
import { inScratchDatabase } from "../dev/scratch.js";
import { defineBusiness, trade } from "./business.js";

await inScratchDatabase(async () => {
  const business = defineBusiness();
  await trade(business, new Date().getUTCFullYear() - 1);
  // These books are made up, so anybody on this machine may see them.
  const server = createServer(viewer(business.ledger, { authorize: () => true })).listen(0, "127.0.0.1");
  await once(server, "listening");
  console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/ in a browser. Ctrl+C stops the demo.`);
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  server.close().closeAllConnections();
});
