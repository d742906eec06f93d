// Reads what the writes of a group are judged by, dates them, and decides which of them the limits, expiries and
// closings allow.
import { hasExpired } from "../rules/holds/open-holds.js";
import { admit, type Step } from "../rules/limits/admit.js";
import { capEvaded, capsOf } from "../rules/limits/caps.js";
import { NOTHING_IGNORED } from "../rules/limits/ignoring.js";
import type { Move } from "../rules/limits/moves.js";
import { readStandings, type Standings } from "../rules/limits/read.js";
import { type Found, type Parts, readTogether } from "../storage/together.js";
import { transactionView } from "../storage/view.js";
import type { Money } from "../values/amounts/money.js";
import { HoldClosedError, InvalidInputError } from "../values/errors/index.js";
import { checkPeriods } from "./periods.js";
import { type Context, type Item, type Post, redate } from "./request.js";
import { liveChange } from "./steps.js";

/** What a group is judged by. Each is there only if a write needs it. */
export interface Facts extends Found {
  standings?: Standings;
}

function isAtEveryDate({ moves }: Pick<Step, "moves">): boolean {
  return moves.some(({ rule }) => rule.atEveryDate);
}

function needsClock({ plan }: Item): boolean {
  return (plan.opens ?? liveChange(plan)) !== undefined;
}

/** Whether an item's outcome depends on anything that `readFacts` reads. */
export function needsFacts(item: Item): boolean {
  return needsClock(item) || item.steps.some(({ moves }) => moves.length > 0);
}

/** Reads where the items' accounts stand, the server's clock, and some parts `also`. It usually takes one round trip. */
export async function readFacts({ store, session }: Context, items: readonly Item[], also: Parts): Promise<Facts> {
  const view = transactionView(store, session);
  const steps = items.flatMap((item) => item.steps);
  const moves = steps.flatMap((step) => step.moves);
  if (moves.length === 0) return readTogether(view, also, items.some(needsClock));
  const since = steps
    .filter((step) => step.dated && isAtEveryDate(step))
    .reduce((least, { entry }) => Math.min(least, entry.journal.datetime.getTime()), Infinity);
  // What a draw takes out of each account is still open.
  const leaving = steps.flatMap((step) => step.moves.filter(({ amount }) => amount.sign < 0 || step.resolveDraws));
  const withCaps = new Set(leaving.map(({ key }) => key));
  const standings = await readStandings(view, moves, { since, withTerms: true, withCaps, also });
  return { standings, now: standings.now, parts: standings.found };
}

/**
 * Applies the clock to an item's hold, and gives an error if the write comes too late. It sets an expiry that is counted
 * from now, and makes the late capture of an expired hold a plain entry.
 */
function applyExpiry(item: Item, now: Date): Error | undefined {
  const { plan } = item;
  const { opens } = plan;
  const changes = liveChange(plan);
  if (opens?.expiresIn) opens.hold.expiresAt = new Date(now.getTime() + opens.expiresIn);
  if (changes && hasExpired(changes.hold, now)) {
    if (!changes.late) return new HoldClosedError(String(changes.hold._id), "expired");
    // Nothing is held for it any more, so there is nothing to free.
    item.steps = item.steps.filter(({ action }) => action === "post");
  }
  const expiresAt = opens?.hold.expiresAt ?? changes?.change.expiresAt ?? null;
  return hasExpired({ expiresAt }, now)
    ? new InvalidInputError("expiresAt", expiresAt, "it is in the past")
    : undefined;
}

/** Where a limit depends on dates, an undated entry gets the server's. So does a capture whose hold's date would evade a cap. */
function needsServersDate(money: Money, { byKey }: Standings, { dated, hasDateOfHold, moves, journal }: Post): boolean {
  if (!dated) return moves.some(({ rule }) => rule.atEveryDate || rule.caps);
  const evadesCap = (move: Move): boolean => {
    const standing = byKey.get(move.key)!;
    if (move.amount.sign >= 0 || standing instanceof Error) return false;
    return capEvaded(capsOf(money, move, standing), journal.datetime) !== undefined;
  };
  return hasDateOfHold === true && moves.some(evadesCap);
}

/** Gives a refusal to each item that may not be stored. All of them are judged at one instant of the server's clock. */
export async function judge(context: Context, items: readonly Item[], { standings, now }: Facts): Promise<void> {
  const { money, closing } = context.store.layout;
  for (const post of standings ? items.flatMap(({ plan }) => plan.posts ?? []) : [])
    if (needsServersDate(money, standings!, post)) redate(post, standings!.present);
  if (now) for (const item of items) item.refusal ??= applyExpiry(item, now);
  if (closing && !context.isOptimistic) await checkPeriods(context, items, standings?.present ?? now);
  if (!standings) return;
  for (const item of items)
    item.refusal ??= admit(money, standings, item.steps, item.request.ignoring ?? NOTHING_IGNORED);
}
