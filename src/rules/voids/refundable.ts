// Finds an entry that is to be reversed, and says whether it can be refunded.
import type { BookSettings } from "../../schemas/layout.js";
import type { Collection } from "../../storage/collection.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { type Found, type Part, type Parts, readTogether } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import { netOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { ConsistencyError, JournalAlreadyVoidedError, JournalNotFoundError } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { journalsInVoids, voidsAmong } from "./chains.js";
import { refundedLineOf } from "./reversal.js";

export interface Original {
  journal: StoredJournal;
  lines: StoredLine[];
}

/** Journals and their lines, each by the journal's id. */
export interface Entries {
  journals: ReadonlyMap<string, StoredJournal>;
  lines: ReadonlyMap<string, StoredLine[]>;
}

/** Finds some `journals` of these books, and the lines of those in `withLines`. */
export function entryParts(store: Store, books: string[], journals: ObjectId[], withLines: ObjectId[]): Parts {
  const part = (from: Collection, field: string, $in: ObjectId[], ...stages: Fields[]): Part | undefined => {
    const pipeline = [{ $match: { [field]: { $in }, ...routedTo(store, books) } }, ...stages];
    return $in.length > 0 ? { from, pipeline, size: "unknown" } : undefined;
  };
  return {
    journals: part(store.journals, "_id", journals),
    lines: part(store.lines, "_journal", withLines, { $sort: { _journal: 1, _id: 1 } }),
  };
}

export function entriesIn({ journals = [], lines = [] }: Found["parts"]): Entries {
  return {
    journals: new Map((journals as StoredJournal[]).map((journal) => [String(journal._id), journal])),
    lines: groupBy(lines as StoredLine[], (line) => String(line._journal)),
  };
}

function journalIn({ journals }: Entries, book: BookSettings, id: ObjectId): StoredJournal {
  const journal = journals.get(String(id));
  if (journal?.book !== book.name) throw new JournalNotFoundError(undefined, undefined, String(id));
  return journal;
}

export function originalIn(entries: Entries, book: BookSettings, id: ObjectId): Original {
  const journal = journalIn(entries, book, id);
  const lines = entries.lines.get(String(id));
  if (!lines || lines.length !== journal._transactions?.length)
    throw new ConsistencyError(`Transactions for journal ${id} not found on book ${book.name}`, 500, String(id));
  return { journal, lines };
}

export function unvoidedIn(entries: Entries, book: BookSettings, id: ObjectId): Original {
  if (journalIn(entries, book, id).voided) throw new JournalAlreadyVoidedError(undefined, undefined, String(id));
  return originalIn(entries, book, id);
}

export async function readEntry(view: View, book: BookSettings, id: ObjectId): Promise<Entries> {
  return entriesIn((await readTogether(view, entryParts(view.store, [book.name], [id], [id]))).parts);
}

/** Why an entry that is not voided cannot be refunded, if it cannot. A damaged one throws. */
export async function whyUnrefundable(
  view: View,
  book: BookSettings,
  { journal, lines }: Original,
): Promise<string | undefined> {
  if (lines.some(refundedLineOf)) return "a refund, or the void of one, cannot be refunded";
  const { reverses } = await voidsAmong(view, book.name, journalsInVoids(lines));
  if (reverses.has(String(journal._id))) return "a reversal cannot be refunded";
  if (new Set(lines.map(({ currency }) => currency)).size > 1) return "only an entry of one currency can be refunded";
  if (view.store.layout.money.imbalance(lines, book.precision) || lines.some((line) => !netOf(line).readable))
    throw new ConsistencyError(`Journal ${journal._id} does not balance.`, 500, String(journal._id));
  return undefined;
}
