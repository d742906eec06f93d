// Checks writes against bounds and statuses, in order and in memory. The caller has locked the accounts first.
import type { Draft } from "../../storage/documents.js";
import type { Money } from "../../values/amounts/money.js";
import { AccountStatusError, BalanceLimitError, MediciError } from "../../values/errors/index.js";
import { idsOf } from "./changes.js";
import type { Situation } from "./draws.js";
import type { Move } from "./moves.js";
import type { Standings } from "./read.js";
import { excessOf, limitOf, type Standing, withHolds, withPost } from "./standing.js";

/** A step of a write: moves are posted, held, or no longer held. */
export interface Step {
  action: "post" | "hold" | "free";
  moves: Move[];
  /** The entry that is posted or held. */
  entry: Draft;
  /** Whether the caller chose its date. */
  dated: boolean;
  /** The keys of the moves that only make room, and so cannot be refused. */
  harmless?: ReadonlySet<string> | undefined;
  /** For an entry with draws: gives it its final lines, and returns their moves. `moves` then only say what to lock. */
  resolveDraws?: ((situation: Situation) => Move[]) | undefined;
}

function refusalOf(
  money: Money,
  move: Move,
  after: Standing,
  when: [from: number, now: number],
  ignoreLimits: boolean,
): Error | undefined {
  const { book, account, currency, amount } = move;
  const status = after.terms?.status;
  if (status === "closed") return new AccountStatusError(account, status);
  if (ignoreLimits || amount.sign === 0) return undefined;
  if (status === "frozen" && amount.sign < 0) return new AccountStatusError(account, status);
  // Only the bound that a move approaches is checked, so an account past one can always come back.
  const limit = limitOf(amount);
  const excess = excessOf(money, move, after, limit, when);
  if (!excess) return undefined;
  const [bound, balance] = [excess.bound, excess.balance].map((each) =>
    money.present(each, { precision: book.precision, currency }),
  );
  return new BalanceLimitError(account, currency, limit, bound!, balance!);
}

function withStep(standing: Standing, { action, entry, dated }: Step, move: Move): Standing {
  const { amount, rule } = move;
  const at = entry.journal.datetime.getTime();
  if (action === "post") return withPost(standing, move, { at, amount, ...idsOf(entry.lines[0]!) });
  return withHolds(standing, [{ at: dated && rule.atEveryDate ? at : Infinity, amount }], action === "hold" ? 1 : -1);
}

/**
 * Applies all of the steps to the standings, so that later writes see them. If one is refused, it applies none, and
 * returns the error.
 */
export function admit(
  money: Money,
  { byKey, present }: Standings,
  steps: readonly Step[],
  ignoreLimits: boolean,
): Error | undefined {
  const changed = new Map<string, Standing>();
  const now = present.getTime();
  const standingOf = ({ key }: Move): Standing => {
    const standing = changed.get(key) ?? byKey.get(key)!;
    if (standing instanceof Error) throw standing;
    return standing;
  };
  try {
    for (const step of steps) {
      const date = step.entry.journal.datetime.getTime();
      const when: Situation["when"] = [step.action === "post" ? date : Math.min(step.dated ? date : now, now), now];
      for (const move of step.resolveDraws?.({ standingOf, when }) ?? step.moves) {
        const after = withStep(standingOf(move), step, move);
        const refusal = step.harmless?.has(move.key) ? undefined : refusalOf(money, move, after, when, ignoreLimits);
        if (refusal) return refusal;
        changed.set(move.key, after);
      }
    }
  } catch (error) {
    if (error instanceof MediciError) return error;
    throw error;
  }
  for (const [key, standing] of changed) byKey.set(key, standing);
  return undefined;
}
