// Checks writes against bounds and statuses, in order and in memory. The caller has locked the accounts first.
import type { Money } from "../../values/amounts/money.js";
import { AccountStatusError, BalanceLimitError } from "../../values/errors/index.js";
import type { Move } from "./moves.js";
import type { Standings } from "./read.js";
import { excessOf, type Standing, withHold, withPost } from "./standing.js";

/** A step of a write: moves are posted, held, or no longer held. */
export interface Step {
  action: "post" | "hold" | "free";
  moves: Move[];
  /** The entry, for its date. A hold counts from now on. */
  journal?: { datetime: Date };
  /** Whether it only makes room, and so cannot be refused. */
  isHarmless?: boolean;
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
  const limit = amount.sign < 0 ? "min" : "max";
  const excess = excessOf(money, move, after, limit, when);
  if (!excess) return undefined;
  const [bound, balance] = [excess.bound, excess.balance].map((each) =>
    money.present(each, { precision: book.precision, currency }),
  );
  return new BalanceLimitError(account, currency, limit, bound!, balance!);
}

/** Counts all of the steps towards later writes, or none: then it returns why. */
export function admit(
  money: Money,
  { byKey, present }: Standings,
  steps: readonly Step[],
  ignoreLimits: boolean,
): Error | undefined {
  const changed = new Map<string, Standing>();
  for (const { action, moves, journal, isHarmless } of steps) {
    const at = (journal?.datetime ?? present).getTime();
    for (const move of moves) {
      const before = changed.get(move.key) ?? byKey.get(move.key)!;
      if (before instanceof Error) return before;
      const after =
        action === "post"
          ? withPost(before, move, { at, amount: move.amount })
          : { ...before, held: withHold(before.held, move.amount, action === "hold" ? 1 : -1) };
      const refusal = isHarmless ? undefined : refusalOf(money, move, after, [at, present.getTime()], ignoreLimits);
      if (refusal) return refusal;
      changed.set(move.key, after);
    }
  }
  for (const [key, standing] of changed) byKey.set(key, standing);
  return undefined;
}
