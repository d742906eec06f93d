// The only code that stores lines, journals, void flags and holds.
import { JournalAlreadyVoidedError } from "../values/errors/index.js";
import type { NewLine } from "../storage/documents.js";
import type { Stamps } from "../storage/totals/index.js";
import type { ObjectId } from "../values/ids.js";
import { insertAll } from "./insert-all.js";
import { insertLines } from "./insert-lines.js";
import { type Context, type Plan, writeOptions } from "./request.js";

async function flagVoided(
  context: Context,
  { journal, reason }: NonNullable<Plan["voids"]>,
  onFlagged?: (journal: ObjectId) => void,
): Promise<void> {
  const flags = { $set: { voided: true, void_reason: reason } };
  const { journals, lines } = context.store;
  // On a standalone server this condition is all that keeps two voids from both going ahead.
  const { matchedCount } = await journals.updateOne(
    { _id: journal, voided: { $ne: true } },
    flags,
    writeOptions(context),
  );
  if (matchedCount === 0) throw new JournalAlreadyVoidedError(undefined, undefined, String(journal));
  onFlagged?.(journal);
  await lines.updateMany({ _journal: journal }, flags, writeOptions(context));
}

async function insertEntries(context: Context, posts: NonNullable<Plan["posts"]>, stamps: Stamps): Promise<void> {
  const { store } = context;
  const lines: NewLine[] = [];
  for (const post of posts) {
    const _seq = stamps.get(post.book.name);
    for (const line of post.lines) lines.push(_seq === undefined ? line : Object.assign({}, line, { _seq }));
  }
  const journals = posts.map(({ journal }) => journal);
  const ids = await insertLines(
    context,
    lines,
    journals.map(({ _id }) => _id),
  );
  let taken = 0;
  for (const post of posts) post.journal._transactions = ids.slice(taken, (taken += post.lines.length));
  await insertAll(context, store.journals, journals);
}

export async function write(
  context: Context,
  plans: readonly Plan[],
  stamps: Stamps,
  onFlagged?: (journal: ObjectId) => void,
): Promise<void> {
  const { store, session } = context;
  // What can conflict goes first, so that a conflict wastes little.
  for (const { voids, closes } of plans) {
    if (voids) await flagVoided(context, voids, onFlagged);
    if (closes) await store.holds.updateOne({ _id: closes.hold._id }, { $set: closes.change }, { session });
  }
  const holds = plans.flatMap(({ opens }) => opens?.hold ?? []);
  if (holds.length > 0) await store.holds.insertMany(holds, { session });
  const posts = plans.flatMap((plan) => plan.posts ?? []);
  if (posts.length > 0) await insertEntries(context, posts, stamps);
}
