// The only code that stores lines, journals, void flags, holds and terms.
import type { LineNumbers } from "../cache/index.js";
import type { Standings } from "../rules/limits/read.js";
import { guessServerTime } from "../storage/clock.js";
import type { NewLine } from "../storage/documents.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import { JournalAlreadyVoidedError } from "../values/errors/index.js";
import type { ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";
import { insertAll } from "./insert-all.js";
import { insertLines } from "./insert-lines.js";
import { type Context, type Plan, type Post, writeOptions } from "./request.js";
import { withTimestamps } from "./timestamps.js";

interface Circumstances {
  numbers: LineNumbers;
  /** What was read to judge the writes, if anything was. */
  standings: Standings | undefined;
  onFlagged?: ((journal: ObjectId) => void) | undefined;
}

async function flagVoided(
  context: Context,
  { journal, reason }: NonNullable<Plan["voids"]>,
  book: string,
  onFlagged?: (journal: ObjectId) => void,
): Promise<void> {
  const flags = { $set: { voided: true, void_reason: reason } };
  const { journals, lines } = context.store;
  const route = routedTo(context.store, book);
  // On a standalone server this condition is all that keeps two voids from both going ahead.
  const { matchedCount } = await journals.updateOne(
    { _id: journal, voided: { $ne: true }, ...route },
    flags,
    writeOptions(context),
  );
  if (matchedCount === 0) throw new JournalAlreadyVoidedError(undefined, undefined, String(journal));
  onFlagged?.(journal);
  await lines.updateMany({ _journal: journal, ...route }, flags, writeOptions(context));
}

async function insertEntries(context: Context, posts: Post[], numbers: LineNumbers, timestamps: Date[]): Promise<void> {
  const lines: NewLine[] = [];
  for (const [index, post] of posts.entries()) {
    const _seq = numbers.get(post.book.name);
    for (const line of post.lines) {
      line.timestamp = timestamps[index]!;
      lines.push(_seq === undefined ? line : Object.assign({}, line, { _seq }));
    }
  }
  const journals = posts.map(({ journal }) => journal);
  const ids = await insertLines(context, lines, journals);
  let taken = 0;
  for (const post of posts) {
    post.journal._transactions = ids.slice(taken, taken + post.lines.length);
    taken += post.lines.length;
  }
  await insertAll(context, context.store.journals, journals);
}

export async function storePlans(
  context: Context,
  plans: readonly Plan[],
  circumstances: Circumstances,
): Promise<void> {
  const { store, session } = context;
  // What can conflict goes first, so that a conflict wastes little.
  for (const { posts, voids, refunds, changes, terms } of plans) {
    if (!(voids ?? refunds ?? changes ?? terms)) continue;
    const book = (posts?.[0] ?? changes)?.book.name ?? terms!.book;
    const byId = (_id: ObjectId | string): Fields => ({ _id, ...routedTo(store, book) });
    if (voids) await flagVoided(context, voids, book, circumstances.onFlagged);
    // Writing to the original is what makes rival refunds, and a void of it, conflict.
    if (refunds) await store.journals.updateOne(byId(refunds), { $inc: { _refunds: 1 } } as never, { session });
    if (changes) await store.holds.updateOne(byId(changes.hold._id), { $set: changes.change }, { session });
    if (terms) await store.terms.replaceOne(byId(terms._id), terms, { session, upsert: true });
  }
  const holds = plans.flatMap(({ opens }) => opens?.hold ?? []);
  if (holds.length > 0) await store.holds.insertMany(holds, { session });
  const posts = plans.flatMap((plan) => plan.posts ?? []);
  if (posts.length === 0) return;
  const now = circumstances.standings?.present.getTime() ?? guessServerTime(store);
  await withTimestamps(store, posts, now, (times) => insertEntries(context, posts, circumstances.numbers, times));
}
