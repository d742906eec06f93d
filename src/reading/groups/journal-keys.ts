// Grouping lines by fields of their journals. A replica set joins the two collections. On a sharded cluster a join would
// ask every shard for each line, and before MongoDB 8.0 a transaction cannot make one. So there the server sums by
// journal, and the journals are read afterwards.
import type { Scan } from "../../storage/scan.js";
import type { Store } from "../../storage/store.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { inBatches } from "../../values/batches.js";
import type { Fields } from "../../values/plain.js";
import { type GroupKey, JOURNAL } from "./keys.js";

const JOURNALS_AT_ONCE = 2_000;

function isOfJournal({ path }: GroupKey): boolean {
  return path?.startsWith(`${JOURNAL}.`) === true;
}

/** Whether a scan by these keys gives the ids of journals in place of their values. */
export function givesJournalIds({ topology }: Store, keys: readonly GroupKey[]): boolean {
  return topology === "sharded" && keys.some(isOfJournal);
}

/** For each key with a path, an expression under the name that a subtotal's `key` has it by. */
function expressionsFor(keys: readonly GroupKey[], pathOf: (key: GroupKey) => string | undefined): Fields {
  return Object.fromEntries(
    keys.map(pathOf).flatMap((path, index) => (path ? [[`k${index}`, { $ifNull: [`$${path}`, null] }]] : [])),
  );
}

/** The scan that keeps lines apart by some keys. What it finds must go through `withJournalValues`. */
export function scanFor({ store }: View, keys: readonly GroupKey[]): Scan {
  const byAccount = keys.some(({ name }) => name === "account");
  if (givesJournalIds(store, keys))
    return { byAccount, by: expressionsFor(keys, (key) => (isOfJournal(key) ? "_journal" : key.path)) };
  const $lookup = { from: store.journals.collectionName, localField: "_journal", foreignField: "_id", as: JOURNAL };
  const joins = [{ $lookup }, { $unwind: { path: `$${JOURNAL}`, preserveNullAndEmptyArrays: true } }];
  return { byAccount, by: expressionsFor(keys, ({ path }) => path), ...(keys.some(isOfJournal) && { joins }) };
}

export type Subtotals = Subtotal[] | AsyncIterable<Subtotal>;

async function* lookedUp(
  { store, options }: View,
  book: string,
  keys: readonly GroupKey[],
  subtotals: Subtotals,
): AsyncGenerator<Subtotal> {
  const $project = expressionsFor(keys, (key) => (isOfJournal(key) ? key.path!.slice(JOURNAL.length + 1) : undefined));
  const names = Object.keys($project);
  const idOf = ({ key }: Subtotal): unknown => (key as Fields)[names[0]!];
  for await (const batch of inBatches(subtotals, JOURNALS_AT_ONCE)) {
    const pipeline = [{ $match: { _id: { $in: batch.map(idOf) }, book } }, { $project }];
    const found = await store.journals.aggregate(pipeline, { ...options, batchSize: JOURNALS_AT_ONCE + 1 }).toArray();
    const byId = new Map(found.map((journal) => [String(journal._id), journal]));
    for (const subtotal of batch) {
      const journal = byId.get(String(idOf(subtotal)));
      for (const name of names) (subtotal.key as Fields)[name] = journal?.[name] ?? null;
      yield subtotal;
    }
  }
}

/** The subtotals of such a scan, with the values of their journals. Several may then have the same key. */
export function withJournalValues(
  view: View,
  book: string,
  keys: readonly GroupKey[],
  subtotals: Subtotals,
): Subtotals {
  return givesJournalIds(view.store, keys) ? lookedUp(view, book, keys, subtotals) : subtotals;
}
