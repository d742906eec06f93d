// Finds an entry that is to be reversed, and says whether it can be refunded.
import type { BookSettings } from "../../schemas/layout.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import type { View } from "../../storage/view.js";
import { netOf } from "../../values/amounts/sum.js";
import { ConsistencyError, JournalAlreadyVoidedError, JournalNotFoundError } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
import { journalsInVoids, voidsAmong } from "./chains.js";
import { refundedLineOf } from "./reversal.js";

export interface Original {
  journal: StoredJournal;
  lines: StoredLine[];
}

async function findJournal({ store, options }: View, book: BookSettings, id: ObjectId): Promise<StoredJournal> {
  const journal = await store.journals.findOne<StoredJournal>({ _id: id, book: book.name }, options);
  if (!journal) throw new JournalNotFoundError(undefined, undefined, String(id));
  return journal;
}

async function withLines({ store, options }: View, journal: StoredJournal): Promise<Original> {
  const { _id, book } = journal;
  const filter = { _journal: _id, ...routedTo(store, book) };
  const lines = await store.lines.find<StoredLine>(filter, { ...options, sort: { _id: 1 } }).toArray();
  if (lines.length === 0 || lines.length !== journal._transactions?.length)
    throw new ConsistencyError(`Transactions for journal ${_id} not found on book ${book}`, 500, String(_id));
  return { journal, lines };
}

export async function findOriginal(view: View, book: BookSettings, id: ObjectId): Promise<Original> {
  return withLines(view, await findJournal(view, book, id));
}

export async function findUnvoided(view: View, book: BookSettings, id: ObjectId): Promise<Original> {
  const journal = await findJournal(view, book, id);
  if (journal.voided) throw new JournalAlreadyVoidedError(undefined, undefined, String(id));
  return withLines(view, journal);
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
