import { once } from "node:events";
import type { Store } from "../internal.js";
import { serveLocally } from "../viewer/http/local.js";
import type { Arguments } from "./arguments.js";
import { findBook } from "./discover.js";
import { print } from "./terminal.js";

export async function view(store: Store, args: Arguments): Promise<void> {
  const books = args.book === undefined ? undefined : [(await findBook(store, args)).name];
  const source = { layout: () => store.layout, isDefined: args.ledger !== undefined, precision: args.precision };
  const { address, close } = await serveLocally(source, books, args.port ?? 0);
  await print(address);
  if (process.stderr.isTTY) process.stderr.write("Open that address in a browser. Ctrl+C stops the viewer.\n");
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  await close();
}
