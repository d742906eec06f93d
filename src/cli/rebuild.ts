import {
  type BookSettings,
  createEverything,
  HOW_TO_GET_A_REPLICA_SET,
  json,
  printable,
  rebuild as rebuildTotals,
  show,
  type Store,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findBook } from "./discover.js";
import { counted, print, withProgress } from "./terminal.js";

/** Builds the indexes and a book's totals, and resolves to whether the book can keep totals. */
export async function rebuildBook(store: Store, book: BookSettings): Promise<boolean> {
  await withProgress("Building indexes", () => createEverything(store));
  const outcome = await withProgress(`Rebuilding ${book.name}`, (onProgress) => rebuildTotals(store, book, onProgress));
  if (outcome !== "given up") return outcome === "done";
  throw new Error(
    `The new totals of ${show(book.name)} kept being discarded. Run this again when its lines are not being edited.`,
  );
}

export async function rebuild(store: Store, args: Arguments): Promise<void> {
  const book = await findBook(store, args);
  const started = Date.now();
  const totals = await rebuildBook(store, book);
  const lines = await store.lines.countDocuments({ book: book.name });
  const seconds = (Date.now() - started) / 1000;
  if (args.json) return print(json({ book: book.name, lines, totals, seconds }));
  if (totals)
    return print(
      printable(`Rebuilt the totals of ${show(book.name)} from ${counted(lines, "line")} in ${seconds.toFixed(1)} s.`),
    );
  const why =
    store.topology === "standalone"
      ? `This server is standalone. ${HOW_TO_GET_A_REPLICA_SET}`
      : "Its lines cannot be numbered.";
  return print(
    printable(
      `The indexes are built, but ${show(book.name)} keeps no totals, so its balances are summed from the lines. ${why}`,
    ),
  );
}
