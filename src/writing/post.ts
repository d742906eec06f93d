// The posting path: every write, alone or in a group, is these steps inside one database transaction.
import { requireReplicaSet, serverTime } from "../storage/store.js";
import { HoldClosedError, InvalidInputError, MediciError } from "../values/errors/index.js";
import { Limits, type Step } from "../rules/limits/limits.js";
import { movesOf } from "../rules/limits/moves.js";
import { hasExpired } from "../rules/holds/open-holds.js";
import type { Layout } from "../schemas/layout.js";
import type { Stamps } from "../storage/totals/index.js";
import type { ObjectId } from "../values/ids.js";
import { findKeys, newKeys, planRepeat } from "./keys.js";
import { writeLocks } from "./locks.js";
import type { Context, Outcome, Plan, Request } from "./request.js";
import { write } from "./write.js";

interface Item {
  request: Request;
  plan: Plan;
  isRepeat: boolean;
  refusal?: unknown;
}

/** Keys come before limits: a repeat is answered even if the money has gone since. */
async function planAll(context: Context, requests: readonly Request[]): Promise<Item[]> {
  const keys = await findKeys(context, requests);
  const items: Item[] = [];
  for (const request of requests) {
    try {
      const repeat = request.key && (await planRepeat(context, request, keys));
      const plan = repeat ?? request.plan(context);
      items.push({ request, plan: plan instanceof Promise ? await plan : plan, isRepeat: repeat !== undefined });
    } catch (refusal) {
      if (!(refusal instanceof MediciError)) throw refusal;
      items.push({ request, plan: { answer: [] }, isRepeat: false, refusal });
    }
  }
  return items;
}

function stepsOf(layout: Layout, { closes, posts = [], opens }: Plan): Step[] {
  // A release only makes room, so it needs no lock and no check. A capture is checked again, without its own hold.
  const captures = closes?.change.status === "captured" ? [closes] : [];
  return [
    ...captures.map(({ book, hold }): Step => ({ action: "free", moves: movesOf(layout, book, hold.lines) })),
    ...posts.map(({ book, lines }): Step => ({ action: "post", moves: movesOf(layout, book, lines) })),
    ...(opens ? [{ action: "hold", moves: movesOf(layout, opens.book, opens.hold.lines) } as const] : []),
  ];
}

function lateness({ opens, closes }: Plan, now: Date): Error | undefined {
  if (opens && hasExpired(opens.hold, now))
    return new InvalidInputError("expiresAt", opens.hold.expiresAt, "it is in the past");
  if (closes?.change.status === "captured" && hasExpired(closes.hold, now))
    return new HoldClosedError(String(closes.hold._id), "expired");
  return undefined;
}

/** Locks first, and only then reads the clock, the holds and the balances. */
async function enforceLimits(context: Context, items: readonly Item[]): Promise<void> {
  const { store, session } = context;
  const concernsHolds = items.some(({ plan }) => plan.opens ?? plan.closes);
  if (!concernsHolds && !store.layout.chart?.hasLimits) return;
  const steps = items.map(({ plan }) => stepsOf(store.layout, plan));
  const moves = steps.flat().flatMap((step) => step.moves);
  if (!concernsHolds && moves.length === 0) return;
  requireReplicaSet(store, "An account with a min or max");
  await writeLocks(
    context,
    moves.map(({ book, account }) => ({ book: book.name, account })),
  );
  const now = await serverTime(store);
  const limits = await Limits.read({ store, options: { session }, isolated: true }, moves, now);
  items.forEach((item, index) => {
    item.refusal ??= lateness(item.plan, now) ?? limits.admit(steps[index]!);
  });
}

/** Stores the requests that pass, and gives each its outcome. No outcome stands until the transaction commits. */
export async function post(
  context: Context,
  requests: readonly Request[],
  stamps: Stamps,
  onFlagged?: (journal: ObjectId) => void,
): Promise<Outcome[]> {
  const items = await planAll(context, requests);
  await enforceLimits(context, items);
  const accepted = items.filter(({ refusal, isRepeat }) => !refusal && !isRepeat);
  const keys = accepted.filter(({ request }) => request.key).flatMap(({ request, plan }) => newKeys(request, plan));
  if (keys.length > 0) await context.store.keys.insertMany(keys, { session: context.session });
  await writeLocks(
    context,
    accepted.flatMap(({ plan }) => plan.locks ?? []),
  );
  await write(
    context,
    accepted.map(({ plan }) => plan),
    stamps,
    onFlagged,
  );
  return items.map(({ plan, refusal }) => (refusal ? { refusal } : { answer: plan.answer }));
}
