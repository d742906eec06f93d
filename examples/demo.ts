// `npm run demo`: the viewer, on an embedded server with two generated books.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { viewer } from "typed-ledger/viewer";
import { inScratchDatabase } from "../dev/scratch.js";
import { defineBusiness, trade } from "./business.js";
import { defineWallets, fillWallets, namesOf } from "./wallets.js";

const CUSTOMERS = 5_000;

await inScratchDatabase(async () => {
  const business = defineBusiness();
  await trade(business, new Date().getUTCFullYear() - 1);
  const wallets = defineWallets();
  await fillWallets(wallets, CUSTOMERS);

  // These books are made up, so anybody on this machine may see them.
  const authorize = (): boolean => true;
  const ofBusiness = viewer(business.ledger, { authorize, basePath: "/business" });
  const ofWallets = viewer(wallets, { authorize, basePath: "/wallets", names: namesOf(CUSTOMERS) });
  const server = createServer((request, response) =>
    (request.url?.startsWith("/wallets") ? ofWallets : ofBusiness)(request, response),
  ).listen(0, "127.0.0.1");
  await once(server, "listening");

  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(`A year of a small business: ${origin}/business/accounts?book=Roastery`);
  console.log(`Wallets, for a support desk: ${origin}/wallets/search?book=Wallets&q=customer-7@`);
  console.log("Ctrl+C stops the demo.");
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  server.close().closeAllConnections();
});
