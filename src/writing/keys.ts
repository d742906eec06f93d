// Idempotency keys. Each is the `_id` of a document, the one unique index that cannot go missing.
import { ConsistencyError, IdempotencyConflictError } from "../values/errors/index.js";
import type { StoredKey } from "../storage/documents.js";
import { digest } from "../values/digest.js";
import type { ObjectId } from "../values/ids.js";
import { parseName } from "../values/names.js";
import type { Context, Plan, Request, Stored } from "./request.js";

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

export async function findKeys(
  { store, session }: Context,
  requests: readonly Request[],
): Promise<Map<string, StoredKey>> {
  const ids = requests.flatMap(keyIds);
  const found = ids.length > 0 ? await store.keys.find<StoredKey>({ _id: { $in: ids } }, { session }).toArray() : [];
  return new Map(found.map((key) => [key._id, key]));
}

/** The answer to a request whose key was used before, if it was. */
export async function planRepeat(
  { store, session }: Context,
  request: Request,
  keys: Map<string, StoredKey>,
): Promise<Plan | undefined> {
  const used = keyIds(request).flatMap((id) => keys.get(id) ?? []);
  if (!request.key || !used[0]) return undefined;
  const rival = used.find(({ content }) => content !== request.key?.content);
  if (rival) throw new IdempotencyConflictError(request.key.name, String(rival.ids[0]));
  const { ids } = used[0];
  const found = await store[request.collection].find<Stored>({ _id: { $in: ids } }, { session }).toArray();
  const byId = new Map(found.map((each) => [String(each._id), each]));
  const answer = ids.map(String).map((id) => {
    if (!byId.has(id))
      throw new ConsistencyError(`An idempotency key stored ${id}, which has since been deleted.`, 400, id);
    return byId.get(id)!;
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
