// The viewer's pages, over HTTP on this machine.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { viewer } from "../src/viewer/index.js";
import { open } from "./libraries.js";
import { median } from "./timing.js";
import { BOOK, check, expected, type History, HOT, sale } from "./workload.js";

export async function pages(uri: string, history: History): Promise<Record<"tree" | "statement" | "entries", number>> {
  const { ledger } = await open("ours", uri);
  const server = createServer(viewer(ledger as never, { authorize: () => true })).listen(0, "127.0.0.1");
  await once(server, "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const time = async (path: string, shown: string): Promise<number> => {
    const load = async (): Promise<string> => (await fetch(`${origin}${path}book=${BOOK}`)).text();
    for (let turn = 0; turn < 10; turn++) await load();
    return median(50, load, (page) => check(path, { shows: page.includes(shown) }, { shows: 1 }));
  };
  const total = (-expected(history, history.entries).balance).toLocaleString("en");
  const times = {
    tree: await time("/accounts?", total),
    statement: await time(`/statement?account=${HOT}&`, total),
    entries: await time("/entries?", `Sale ${sale(history, history.entries - 1).index}`),
  };
  server.close().closeAllConnections();
  return times;
}
