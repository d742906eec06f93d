// Dates the writes of a group, and decides which of them the limits, expiries and closings allow.
import { passGate } from "../rules/closings/gates.js";
import { hasExpired } from "../rules/holds/open-holds.js";
import { admit, type Step } from "../rules/limits/admit.js";
import { type Draw, resolveDraws } from "../rules/limits/draws.js";
import { type Move, movesOf } from "../rules/limits/moves.js";
import { readStandings, type Standings } from "../rules/limits/read.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { guessServerTime, serverTime } from "../storage/clock.js";
import type { Draft, StoredHold } from "../storage/documents.js";
import { requireReplicaSet } from "../storage/store.js";
import { transactionView } from "../storage/view.js";
import { groupBy } from "../values/batches.js";
import { HoldClosedError, InvalidInputError, PeriodClosedError } from "../values/errors/index.js";
import { writeLocks } from "./locks.js";
import type { Context, Lock, Plan, Post, Request } from "./request.js";

export interface Item {
  request: Request;
  plan: Plan;
  refusal?: unknown;
}

/** A release only makes room, so it needs no lock, no clock and no check. */
function liveChange({ changes }: Plan): Plan["changes"] {
  return changes?.change.status === "released" ? undefined : changes;
}

function drawResolverOf(
  layout: Layout,
  book: BookSettings,
  entry: Draft,
  draws: Draw[] | undefined,
): Step["resolveDraws"] {
  return (
    draws &&
    ((situation) => {
      entry.lines = resolveDraws(layout, book, entry.lines, draws, situation);
      return movesOf(layout, book, entry.lines);
    })
  );
}

/** The keys of the accounts that `after` holds no more of than `before` did, in the same direction. */
function loweredIn(before: readonly Move[], after: readonly Move[]): Set<string> {
  const held = new Map(before.map(({ key, amount }) => [key, amount]));
  const isLowered = ({ key, amount }: Move): boolean =>
    amount.sign === 0 || held.get(key)?.compare(amount) !== -amount.sign;
  return new Set(after.filter(isLowered).map(({ key }) => key));
}

function stepsOf(layout: Layout, plan: Plan): Step[] {
  const { posts = [], opens } = plan;
  const steps = posts.map((post): Step => {
    const resolve = drawResolverOf(layout, post.book, post, post.draws);
    return { action: "post", moves: post.moves, entry: post, dated: post.dated, resolveDraws: resolve };
  });
  const holding = (action: Step["action"], book: BookSettings, entry: StoredHold): Step => ({
    action,
    moves: entry.status === "open" ? movesOf(layout, book, entry.lines) : [],
    entry,
    dated: entry.dated,
  });
  if (opens)
    steps.push({
      ...holding("hold", opens.book, opens.hold),
      resolveDraws: drawResolverOf(layout, opens.book, opens.hold, opens.draws),
    });
  const { book, hold, change } = liveChange(plan) ?? {};
  if (!book || !hold) return steps;
  // The hold is taken out, and what is left of it put back, before its capture is judged.
  const freed = holding("free", book, hold);
  const kept = holding("hold", book, { ...hold, ...change });
  return [
    { ...freed, harmless: new Set(freed.moves.map(({ key }) => key)) },
    { ...kept, harmless: loweredIn(freed.moves, kept.moves) },
    ...steps,
  ];
}

function locksOf(moves: readonly Move[]): Lock[] {
  return moves.map(({ book, account }) => ({ book: book.name, account }));
}

/** Every lock that storing a plan takes. */
export function locksNeeded(layout: Layout, plan: Plan): Lock[] {
  return [...locksOf(stepsOf(layout, plan).flatMap(({ moves }) => moves)), ...(plan.locks ?? [])];
}

function isAtEveryDate({ moves }: Pick<Step, "moves">): boolean {
  return moves.some(({ rule }) => rule.atEveryDate);
}

/** Locks the accounts that the steps move, and only then reads where they stand. */
async function lockAndRead(context: Context, steps: readonly Step[]): Promise<Standings | undefined> {
  const { store, session } = context;
  const moves = steps.flatMap((step) => step.moves);
  if (moves.length === 0) return undefined;
  requireReplicaSet(store, "An account with a min or max");
  await writeLocks(context, locksOf(moves));
  const since = steps
    .filter((step) => step.dated && isAtEveryDate(step))
    .reduce((least, { entry }) => Math.min(least, entry.journal.datetime.getTime()), Infinity);
  return readStandings(transactionView(store, session), moves, { since, withTerms: true });
}

function redate(post: Post, date: Date): void {
  const datetime = post.notBefore && post.notBefore > date ? post.notBefore : date;
  post.journal.datetime = datetime;
  post.lines = post.lines.map((line) => ({ ...line, datetime }));
}

/** Sets an expiry that is counted from now, and says if the write comes too late. */
function lateness(plan: Plan, now: Date): Error | undefined {
  const { opens } = plan;
  const changes = liveChange(plan);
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
      // An entry without a date of its own is dated now instead. So is a capture, or its hold could never be captured.
      // The closing may be newer than `present`.
      if (post && (!post.dated || item.plan.changes))
        redate(post, new Date(Math.max(present?.getTime() ?? guessServerTime(store), through.getTime() + 1)));
      else item.refusal ??= new PeriodClosedError(date, through);
    }
  }
}

/** Gives a refusal to each item that may not be stored. All of them are judged at one instant of the server's clock. */
export async function judge(context: Context, items: readonly Item[]): Promise<Standings | undefined> {
  const { store } = context;
  const { layout } = store;
  const concernsHolds = items.some(({ plan }) => plan.opens ?? liveChange(plan));
  if (!concernsHolds && !layout.chart?.hasControlled && !layout.closing) return undefined;
  const steps = items.map(({ plan }) => stepsOf(layout, plan));
  const standings = await lockAndRead(context, steps.flat());
  for (const post of items.flatMap(({ plan }) => plan.posts ?? []))
    if (standings && !post.dated && isAtEveryDate(post)) redate(post, standings.present);
  const now = standings?.now ?? (concernsHolds ? await serverTime(store) : undefined);
  if (now) for (const item of items) item.refusal ??= lateness(item.plan, now);
  if (layout.closing) await checkClosings(context, items, standings?.present ?? now);
  items.forEach((item, index) => {
    item.refusal ??= standings && admit(layout.money, standings, steps[index]!, item.request.ignoreLimits === true);
  });
  return standings;
}
