// Idempotency keys. Each is the `_id` of a document, the one unique index that cannot go missing.
import { routedTo } from "../storage/shards/book-ranges.js";
import { groupBy } from "../values/batches.js";
import { ConsistencyError, IdempotencyConflictError } from "../values/errors/index.js";
import type { StoredKey } from "../storage/documents.js";
import { digest } from "../values/digest.js";
import type { ObjectId } from "../values/ids.js";
import { parseName } from "../values/names.js";
import { booksOf, type Context, type Plan, type Request, type Stored } from "./request.js";

export function parseKey(name: unknown, content: () => unknown): Request["key"] {
  return name === undefined
    ? undefined
    : { name: parseName("idempotencyKey", name), content: digest(content(), "sorted") };
}

export function keyId(book: string, key: string): string {
  return JSON.stringify([book, key]);
}

/** A key belongs to every book that its request writes to. */
export function keyIds({ key, loads }: Request): string[] {
  return key ? [...new Set(loads.map(({ book }) => keyId(book.name, key.name)))] : [];
}

/** The keys of a group that were used before, and what they stored, each by its id. */
export interface UsedKeys {
  keys: Map<string, StoredKey>;
  stored: Map<string, Stored>;
}

function usedBy(request: Request, keys: UsedKeys["keys"]): StoredKey[] {
  return keyIds(request).flatMap((id) => keys.get(id) ?? []);
}

/** It takes no more round trips for many repeats than for one, since a long attempt would lose every race for a lock. */
export async function findKeys({ store, session }: Context, requests: readonly Request[]): Promise<UsedKeys> {
  const ids = requests.flatMap(keyIds);
  const how = { session, batchSize: 100_000 };
  const found = ids.length > 0 ? await store.keys.find<StoredKey>({ _id: { $in: ids } }, how).toArray() : [];
  const used: UsedKeys = { keys: new Map(found.map((key) => [key._id, key])), stored: new Map() };
  if (found.length === 0) return used;
  const isRepeat = (request: Request): boolean =>
    usedBy(request, used.keys).some(({ content }) => content === request.key!.content);
  for (const [collection, repeats] of groupBy(requests.filter(isRepeat), (each) => each.collection)) {
    const wanted = repeats.flatMap((request) => usedBy(request, used.keys)[0]!.ids);
    const filter = { _id: { $in: wanted }, ...routedTo(store, booksOf(repeats)) };
    for (const each of await store[collection].find<Stored>(filter, how).toArray())
      used.stored.set(String(each._id), each);
  }
  return used;
}

/** The answer to a request whose key was used before, if it was. */
export function planRepeat(request: Request, { keys, stored }: UsedKeys): Plan | undefined {
  const used = usedBy(request, keys);
  if (!request.key || !used[0]) return undefined;
  const rival = used.find(({ content }) => content !== request.key?.content);
  if (rival) throw new IdempotencyConflictError(request.key.name, String(rival.ids[0]));
  const answer = used[0].ids.map(String).map((id) => {
    if (!stored.has(id))
      throw new ConsistencyError(`An idempotency key stored ${id}, which has since been deleted.`, 400, id);
    return stored.get(id)!;
  });
  return { answer, isRepeat: true };
}

export function newKeys(request: Request, { answer }: Plan): StoredKey[] {
  return keyIds(request).map((_id) => ({
    _id,
    content: request.key!.content,
    ids: answer.map((each) => each._id as ObjectId),
  }));
}
