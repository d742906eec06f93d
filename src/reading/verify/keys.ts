// Checks that what each idempotency key stored is still there.
import type { Problem } from "../../infer/problems.js";
import { distinctValues } from "../../storage/collection.js";
import type { StoredKey } from "../../storage/documents.js";
import { idsOfBook } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { withWholeCommits } from "../../storage/view.js";
import { show, warnOnce } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";

const IDS_AT_ONCE = 2_000;

/** A key commits together with what it stores, so a later read must find that. */
async function storedAmong(store: Store, book: string, ids: ObjectId[]): Promise<Set<string>> {
  const found = new Set<string>();
  await withWholeCommits(store, async ({ options }) => {
    for (const collection of [store.journals, store.holds]) {
      const $in = ids.filter((id) => !found.has(String(id)));
      if ($in.length === 0) return;
      // With the book in the filter, the server might use an index that starts with it, and read the whole book.
      const filter = { _id: { $in }, $expr: { $eq: [{ $concat: ["$book"] }, { $literal: book }] } };
      for (const id of await distinctValues(collection, "_id", filter, options)) found.add(String(id));
    }
  });
  return found;
}

/** An older key does not say how many of its entries are in this book. So a missing one is only a warning. */
async function warnOfLost(store: Store, keys: readonly StoredKey[], stored: ReadonlySet<string>): Promise<void> {
  const $in = keys.flatMap(({ ids }) => ids.filter((id) => !stored.has(String(id))));
  if ($in.length === 0) return;
  const elsewhere = await withWholeCommits(store, ({ options }) =>
    distinctValues(store.journals, "_id", { _id: { $in } }, options),
  );
  const found = new Set([...stored, ...elsewhere.map(String)]);
  for (const { _id, ids } of keys) {
    const lost = ids.find((id) => !found.has(String(id)));
    const message = `The idempotency key ${nameOf(_id)} stored ${lost}, which was deleted, or is of a book that is not in this database.`;
    if (lost) warnOnce(stored, "ORPHAN_KEY", message);
  }
}

function nameOf(keyId: string): string {
  return show(JSON.parse(keyId)[1]);
}

/** The entries of a `commitAll` that are in other books are not this book's to keep. */
async function problemsOf(store: Store, book: string, keys: readonly StoredKey[]): Promise<Problem[]> {
  const stored = await storedAmong(
    store,
    book,
    keys.flatMap(({ ids }) => ids),
  );
  const isInDoubt = ({ ids, own }: StoredKey): boolean => own === undefined && ids.some((id) => stored.has(String(id)));
  await warnOfLost(store, keys.filter(isInDoubt), stored);
  return keys.flatMap(({ _id, ids, own = 1 }) => {
    const missing = ids.filter((id) => !stored.has(String(id)));
    if (missing.length === 0 || ids.length - missing.length >= own) return [];
    const what = missing.length === 1 ? missing[0] : `an entry among ${missing.slice(0, 5).join(", ")}`;
    const message = `The idempotency key ${nameOf(_id)} stored ${what}, which the book no longer has.`;
    return [{ kind: "orphan-key" as const, message, ...(missing.length === 1 && { journal: missing[0]! }) }];
  });
}

export async function* keyProblems(store: Store, book: string): AsyncGenerator<Problem> {
  let [keys, ids] = [[] as StoredKey[], 0];
  for await (const key of store.keys.find<StoredKey>({ _id: idsOfBook("", book) }, { batchSize: 1_000 })) {
    if (!Array.isArray(key.ids)) {
      yield { kind: "orphan-key", message: `The idempotency key ${nameOf(key._id)} does not say what it stored.` };
      continue;
    }
    keys.push(key);
    ids += key.ids.length;
    if (ids < IDS_AT_ONCE) continue;
    yield* await problemsOf(store, book, keys);
    [keys, ids] = [[], 0];
  }
  yield* await problemsOf(store, book, keys);
}
