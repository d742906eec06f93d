import {
  closingNotes,
  closingsOf,
  closingStatus,
  momentAt,
  plainView,
  presentClosing,
  Scope,
  type Store,
  unfinishedNote,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findBook } from "./discover.js";
import { printReport } from "./output.js";
import { warn } from "./terminal.js";

export async function closings(store: Store, args: Arguments): Promise<void> {
  const { zone } = store.layout.calendar;
  const book = await findBook(store, args);
  const found = await closingsOf(plainView(store, {}), book.name);
  const scope = new Scope(zone, { book, where: [] }).noting(...closingNotes(found));
  const sheet = {
    columns: ["Through", "Status", "Lines", "Closed at", "Seal"],
    rows: found.map((closing) => [
      momentAt(zone, closing.through),
      closingStatus(zone, closing),
      closing.lines,
      momentAt(zone, closing.closedAt),
      closing.seal ?? "",
    ]),
  };
  // A script takes each element for a sealed closing.
  const sealed = found.filter(({ seal }) => seal);
  const json = sealed.map((closing) => ({ book: book.name, timeZone: zone.name, ...presentClosing(closing) }));
  const unfinished = unfinishedNote(found);
  if (args.json && unfinished) warn(unfinished);
  const notes = found.length > 0 ? [] : ["No period of this book has been closed."];
  await printReport({ title: "Closings", parts: [{ scope, table: sheet, csv: sheet, json }], notes }, args);
}
