// The record of a book's closings. A closing is in force from the moment that it is stored, and is sealed afterwards.
import type { Closing } from "../../infer/results.js";
import type { StoredClosing } from "../../storage/documents.js";
import { idsOfBook } from "../../storage/shards/book-ranges.js";
import type { View } from "../../storage/view.js";

/** Closings are numbered within their book, so two that are made at once collide. The ids sort as the numbers do. */
export function closingId(book: string, number: number): string {
  return JSON.stringify([book, String(number).padStart(8, "0")]);
}

/** Every closing, oldest first, with those that were reopened and one that is not yet sealed. */
export function closingsOf({ store, options }: View, book: string): Promise<StoredClosing[]> {
  return store.closings
    .find<StoredClosing>({ _id: idsOfBook("", book) }, { ...options, sort: { _id: 1 }, batchSize: 10_000 })
    .toArray();
}

/** The closing in force, or the one that would be without those in `except`. */
export function lastClosing(
  { store, options }: View,
  book: string,
  except: readonly StoredClosing[] = [],
): Promise<StoredClosing | null> {
  const filter = { _id: { ...idsOfBook("", book), $nin: except.map(({ _id }) => _id) }, reopened: null };
  return store.closings.findOne<StoredClosing>(filter, { ...options, sort: { _id: -1 } });
}

export function presentClosing({ through, seal, lines, closedAt, reopened }: StoredClosing): Closing {
  return { through, seal: seal ?? "", lines: lines ?? 0, closedAt, ...(reopened && { reopened }) };
}

/** Those that are sealed. */
export async function listClosings(view: View, book: string): Promise<Closing[]> {
  return (await closingsOf(view, book)).filter(({ seal }) => seal).map(presentClosing);
}
