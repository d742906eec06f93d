// The only code that stores lines, journals, void flags and holds.
import { JournalAlreadyVoidedError } from "../errors/index.js";
import type { Stamps } from "../totals/index.js";
import { groupBy } from "../values/batches.js";
import type { ObjectId } from "../values/ids.js";
import type { Context, Plan } from "./request.js";

/** Inside a database transaction the write concern is the transaction's. */
export function writeOptions({ store, session }: Context): {
  session: Context["session"];
  writeConcern?: { w: 1; journal: true };
} {
  return store.topology === "standalone" ? { session, writeConcern: { w: 1, journal: true } } : { session };
}

async function flagVoided(
  context: Context,
  { journal, reason }: NonNullable<Plan["voids"]>,
  onFlagged?: () => void,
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
  onFlagged?.();
  await lines.updateMany({ _journal: journal }, flags, writeOptions(context));
}

async function insertEntries(context: Context, posts: NonNullable<Plan["posts"]>, stamps: Stamps): Promise<void> {
  const { store, session } = context;
  const lines = posts.flatMap(({ book, lines }) => {
    const stamp = stamps.get(book.name);
    return stamp ? lines.map((line) => ({ ...line, ...stamp })) : lines;
  });
  // Ids from clients are out of order within a second, which would break `start_tx_id` across processes.
  await store.lines.insertMany(lines, { ...writeOptions(context), forceServerObjectId: true });
  const filter = { _journal: { $in: posts.map(({ journal }) => journal._id) } };
  const stored = await store.lines
    .find(filter, { session, projection: { _journal: 1 }, batchSize: lines.length + 1 })
    .toArray();
  const byJournal = groupBy(stored, (line) => String(line._journal));
  for (const { journal } of posts)
    journal._transactions = byJournal.get(String(journal._id))!.map((line) => line._id as ObjectId);
  await store.journals.insertMany(
    posts.map(({ journal }) => journal),
    writeOptions(context),
  );
}

export async function write(
  context: Context,
  plans: readonly Plan[],
  stamps: Stamps,
  onFlagged?: () => void,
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
