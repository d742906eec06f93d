// The only code that stores lines, journals, void flags and holds.
import { JournalAlreadyVoidedError } from "../errors/index.js";
import type { NewLine } from "../schemas/documents.js";
import type { Stamps } from "../totals/index.js";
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

/** The ids that the server gave the lines of these journals, in the order of the journals' own ids. */
async function readLineIds({ store, session }: Context, journals: ObjectId[]): Promise<ObjectId[]> {
  const pipeline = [
    { $match: { _journal: { $in: journals } } },
    { $sort: { _journal: 1 } },
    { $group: { _id: null, ids: { $push: "$_id" } } },
  ];
  return (await store.lines.aggregate(pipeline, { session }).toArray())[0]!.ids as ObjectId[];
}

async function insertEntries(context: Context, posts: NonNullable<Plan["posts"]>, stamps: Stamps): Promise<void> {
  const { store } = context;
  const lines: NewLine[] = [];
  for (const post of posts) {
    const _seq = stamps.get(post.book.name);
    for (const line of post.lines) lines.push(_seq === undefined ? line : Object.assign({}, line, { _seq }));
  }
  // Ids from clients are out of order within a second, which would break `start_tx_id` across processes.
  await store.lines.insertMany(lines, { ...writeOptions(context), forceServerObjectId: true });
  const ids = await readLineIds(
    context,
    posts.map(({ journal }) => journal._id),
  );
  if (ids.length !== lines.length) throw new Error(`${ids.length} lines name the journals of ${lines.length} new ones`);
  let taken = 0;
  for (const { journal, lines } of posts.toSorted((a, b) => Buffer.compare(a.journal._id.id, b.journal._id.id))) {
    journal._transactions = ids.slice(taken, (taken += lines.length));
  }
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
