// Idempotency keys. Each is the `_id` of a document, the one unique index that cannot go missing.
import type { StoredKey } from "../storage/documents.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import type { Store } from "../storage/store.js";
import { type Found, type Parts, readTogether } from "../storage/together.js";
import { transactionView } from "../storage/view.js";
import { groupBy } from "../values/batches.js";
import { ConsistencyError, IdempotencyConflictError } from "../values/errors/index.js";
import { digest } from "../values/digest.js";
import type { ObjectId } from "../values/ids.js";
import { parseName } from "../values/names.js";
import { booksOf, type Context, type Item, type Outcome, type Request, type Stored } from "./request.js";
import type { Write } from "./send.js";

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

/** A request whose key was used before, with its `used` keys. */
interface Repeat {
  request: Request;
  used: StoredKey[];
}

function rivalOf({ request, used }: Repeat): StoredKey | undefined {
  return used.find(({ content }) => content !== request.key!.content);
}

/** What the keys stored, by its id. It takes no more round trips for many repeats than for one. */
async function readAnswers({ store, session }: Context, repeats: readonly Repeat[]): Promise<Map<string, Stored>> {
  const stored = new Map<string, Stored>();
  for (const [collection, some] of groupBy(repeats, ({ request }) => request.collection)) {
    const books = booksOf(some.map(({ request }) => request));
    const filter = { _id: { $in: some.flatMap(({ used }) => used[0]!.ids) }, ...routedTo(store, books) };
    for (const each of await store[collection].find<Stored>(filter, { session, batchSize: 100_000 }).toArray())
      stored.set(String(each._id), each);
  }
  return stored;
}

function outcomeOf(repeat: Repeat, stored: ReadonlyMap<string, Stored>): Outcome {
  const rival = rivalOf(repeat);
  if (rival) return { refusal: new IdempotencyConflictError(repeat.request.key!.name, String(rival.ids[0])) };
  const ids = repeat.used[0]!.ids.map(String);
  const lost = ids.find((id) => !stored.has(id));
  if (!lost) return { answer: ids.map((id) => stored.get(id)!), isRepeat: true };
  return {
    refusal: new ConsistencyError(
      `An idempotency key stored ${lost}, which has since been deleted, or is of a book that is not in this database.`,
      400,
      lost,
    ),
  };
}

/** Finds and answers the requests of a group whose keys were used before. The look-up can go along with another read. */
export class Repeats {
  readonly outcomes: Map<Request, Outcome> = new Map();
  /** What to add to a read. It is empty once the keys have been read, or if there are none. */
  parts: Parts = {};

  constructor(
    private readonly context: Context,
    private readonly requests: readonly Request[],
  ) {
    const $in = requests.flatMap(keyIds);
    if ($in.length > 0)
      this.parts = { keys: { from: context.store.keys, pipeline: [{ $match: { _id: { $in } } }], size: "unknown" } };
  }

  /** Looks the keys up in a round trip of their own. */
  async lookUp(): Promise<void> {
    const { store, session } = this.context;
    return this.takeFrom(await readTogether(transactionView(store, session), this.parts));
  }

  /** Takes the keys from what a read found, if it had `parts`. */
  async takeFrom({ parts }: Found): Promise<void> {
    if (!parts.keys) return;
    this.parts = {};
    if (parts.keys.length === 0) return;
    const keys = new Map((parts.keys as StoredKey[]).map((key) => [key._id, key]));
    const repeats = this.requests
      .map((request) => ({ request, used: keyIds(request).flatMap((id) => keys.get(id) ?? []) }))
      .filter(({ used }) => used.length > 0);
    const same = repeats.filter((repeat) => !rivalOf(repeat));
    const stored = await readAnswers(this.context, same);
    for (const repeat of repeats) this.outcomes.set(repeat.request, outcomeOf(repeat, stored));
  }
}

function storedKeys({ request, plan: { answer } }: Item): StoredKey[] {
  const { key } = request;
  if (!key) return [];
  const ids = answer.map((each) => each._id as ObjectId);
  return booksOf([request]).map((book) => ({
    _id: keyId(book, key.name),
    content: key.content,
    ids,
    ...(ids.length > 1 && { own: answer.filter((each) => each.book === book).length }),
  }));
}

export function keyWrite(store: Store, items: readonly Item[]): Write {
  return { to: store.keys, inserts: items.flatMap(storedKeys) };
}
