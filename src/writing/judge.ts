// Dates the writes of a group, and decides which of them the limits, expiries and closings allow.
import { passGate } from "../rules/closings/gates.js";
import { amountHeld } from "../rules/holds/capture.js";
import { hasExpired } from "../rules/holds/open-holds.js";
import { admit, type Step } from "../rules/limits/admit.js";
import { movesOf } from "../rules/limits/moves.js";
import { readStandings, type Standings } from "../rules/limits/read.js";
import type { Layout } from "../schemas/layout.js";
import { serverTime } from "../storage/clock.js";
import { requireReplicaSet } from "../storage/store.js";
import { transactionView } from "../storage/view.js";
import { groupBy } from "../values/batches.js";
import { HoldClosedError, InvalidInputError, PeriodClosedError } from "../values/errors/index.js";
import { writeLocks } from "./locks.js";
import { type Context, locksOf, type Plan, type Post, type Request } from "./request.js";

export interface Item {
  request: Request;
  plan: Plan;
  refusal?: unknown;
}

/** A release only makes room, so it needs no lock, no clock and no check. */
function liveChange({ changes }: Plan): Plan["changes"] {
  return changes?.change.status === "released" ? undefined : changes;
}

function stepsOf(layout: Layout, plan: Plan): Step[] {
  const { posts = [], opens } = plan;
  const steps: Step[] = posts.map(({ moves, journal }) => ({ action: "post", moves, journal }));
  if (opens) steps.push({ action: "hold", moves: movesOf(layout, opens.book, opens.hold.lines) });
  const { book, hold, change } = liveChange(plan) ?? {};
  if (!book || !hold) return steps;
  // The hold is taken out, and what is left of it put back, before its capture is judged.
  const changed = { ...hold, ...change };
  const isHarmless = amountHeld(changed).compare(amountHeld(hold)) <= 0;
  const rest = changed.status === "open" ? movesOf(layout, book, changed.lines) : [];
  const freed = movesOf(layout, book, hold.lines);
  return [{ action: "free", moves: freed, isHarmless: true }, { action: "hold", moves: rest, isHarmless }, ...steps];
}

function redate(post: Post, date: Date): void {
  const datetime = post.notBefore && post.notBefore > date ? post.notBefore : date;
  post.journal.datetime = datetime;
  post.lines = post.lines.map((line) => ({ ...line, datetime }));
}

/** Sets an expiry that is counted from now, and says if the write comes too late. */
function lateness(plan: Plan, now: Date): Error | undefined {
  const [{ opens }, changes] = [plan, liveChange(plan)];
  if (opens?.expiresIn) opens.hold.expiresAt = new Date(now.getTime() + opens.expiresIn);
  if (changes && hasExpired(changes.hold, now)) return new HoldClosedError(String(changes.hold._id), "expired");
  const expiresAt = opens?.hold.expiresAt ?? changes?.change.expiresAt ?? null;
  return hasExpired({ expiresAt }, now)
    ? new InvalidInputError("expiresAt", expiresAt, "it is in the past")
    : undefined;
}

async function checkClosings(
  { store, session }: Context,
  items: readonly Item[],
  present: Date | undefined,
): Promise<void> {
  const dated = items.flatMap((item) => {
    const { posts = [], opens } = item.plan;
    const held = opens?.hold.dated
      ? [{ item, book: opens.book.name, date: opens.hold.journal.datetime, post: undefined }]
      : [];
    return [...posts.map((post) => ({ item, book: post.book.name, date: post.journal.datetime, post })), ...held];
  });
  for (const [book, writes] of groupBy(dated, (write) => write.book)) {
    requireReplicaSet(store, "A ledger with closing");
    const earliest = writes.reduce((least, { date }) => (date < least ? date : least), writes[0]!.date);
    const through = await passGate(store, session!, book, earliest);
    for (const { item, date, post } of writes) {
      if (!through || date > through) continue;
      // A closing must not strand a hold, so its capture is dated now instead.
      if (post && item.plan.changes) redate(post, present ?? (await serverTime(store)));
      else item.refusal ??= new PeriodClosedError(date, through);
    }
  }
}

/** Gives a refusal to each item that may not be stored. It locks first, and only then reads anything that it goes by. */
export async function judge(context: Context, items: readonly Item[]): Promise<Standings | undefined> {
  const { store, session } = context;
  const { layout } = store;
  const concernsHolds = items.some(({ plan }) => plan.opens ?? liveChange(plan));
  if (!concernsHolds && !layout.chart?.hasControlled && !layout.closing) return undefined;
  const steps = items.map(({ plan }) => stepsOf(layout, plan));
  const moves = steps.flat().flatMap((step) => step.moves);
  const timed = items
    .flatMap(({ plan }) => plan.posts ?? [])
    .filter((post) => post.moves.some(({ rule }) => rule.atEveryDate));
  let standings: Standings | undefined;
  if (moves.length > 0) {
    requireReplicaSet(store, "An account with a min or max");
    await writeLocks(context, locksOf(moves));
    const since = timed.reduce((least, post) => Math.min(least, post.dated ? +post.journal.datetime : least), Infinity);
    standings = await readStandings(transactionView(store, session), moves, since);
    for (const post of timed) if (!post.dated) redate(post, standings.present);
  }
  const now = standings?.now ?? (concernsHolds ? await serverTime(store) : undefined);
  if (now) for (const item of items) item.refusal ??= lateness(item.plan, now);
  if (layout.closing) await checkClosings(context, items, standings?.present ?? now);
  items.forEach((item, index) => {
    item.refusal ??= standings && admit(layout.money, standings, steps[index]!, item.request.ignoreLimits === true);
  });
  return standings;
}
