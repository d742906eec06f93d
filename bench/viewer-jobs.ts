// The viewer's pages, without the network.
import { fetchViewer } from "../src/viewer/index.js";
import { open } from "./libraries.js";
import { median } from "./timing.js";
import { BOOK, check, expected, type History, HOT, sale } from "./workload.js";

/** Gives a function that times a page, which must show some text. */
async function pageTimer(uri: string, turns: number): Promise<(path: string, shown: string) => Promise<number>> {
  const { ledger } = await open("ours", uri);
  const handler = fetchViewer(ledger as never, { authorize: () => true });
  return async (path, shown) => {
    const load = async (): Promise<string> =>
      (await handler(new Request(`http://localhost${path}&book=${BOOK}`))).text();
    for (let turn = 0; turn < turns / 5; turn++) await load();
    return median(turns, load, (page) => check(path, { shows: page.includes(shown) }, { shows: 1 }));
  };
}

function totalOf(history: History): string {
  return (-expected(history, history.entries).balance).toLocaleString("en");
}

export async function pages(uri: string, history: History): Promise<Record<"tree" | "statement" | "entries", number>> {
  const time = await pageTimer(uri, 50);
  return {
    tree: await time("/accounts?", totalOf(history)),
    statement: await time(`/statement?account=${HOT}`, totalOf(history)),
    entries: await time("/entries?", `Sale ${sale(history, history.entries - 1).index}`),
  };
}

export async function searches(uri: string, history: History): Promise<Record<string, number>> {
  const time = await pageTimer(uri, 9);
  const { book } = await open("ours", uri);
  const [oldest] = (await book.journals({}, { limit: 1, order: "asc" })).results;
  return {
    "The viewer's balance sheet": await time("/balance-sheet?", totalOf(history)),
    "A search for an id": await time(`/search?q=${oldest!._id}`, "the id of an entry"),
    "A search for part of an account": await time("/search?q=ets:199", "Wallets%3A199"),
    "A search that finds nothing": await time("/search?q=nothing", "Nothing was found"),
  };
}
