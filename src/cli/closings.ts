import { dayAt, listClosings, momentAt, plainView, Scope, type Store } from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findBook } from "./discover.js";
import { printReport } from "./output.js";

export async function closings(store: Store, args: Arguments): Promise<void> {
  const { zone } = store.layout.calendar;
  const book = await findBook(store, args);
  const scope = new Scope(zone, { book, where: [] });
  const found = await listClosings(plainView(store, {}), book.name);
  const sheet = {
    columns: ["Through", "Status", "Lines", "Closed at", "Seal"],
    rows: found.map(({ through, reopened, lines, closedAt, seal }) => [
      momentAt(zone, through),
      reopened ? `Reopened ${dayAt(zone, reopened.at)}: ${reopened.reason}` : "Closed",
      lines,
      momentAt(zone, closedAt),
      seal,
    ]),
  };
  const json = found.map((closing) => ({ book: book.name, timeZone: zone.name, ...closing }));
  const notes = [found.length > 0 ? "The verify command checks each seal." : "No period of this book has been closed."];
  await printReport({ title: "Closings", parts: [{ scope, table: sheet, csv: sheet, json }], notes }, args);
}
