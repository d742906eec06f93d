// Checks writes against the chart's bounds, in order and in memory. The caller has locked the accounts first.
import { NORMAL_SIGN } from "../../schemas/chart.js";
import { depthOf } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import { addSums, NOTHING } from "../../values/amounts/sum.js";
import type { View } from "../../storage/view.js";
import { BalanceLimitError } from "../../values/errors/index.js";
import { type Subtotal, sumLines } from "../../storage/totals/index.js";
import { groupBy } from "../../values/batches.js";
import { keyOf, type Move, movesOf } from "./moves.js";
import { openHolds } from "../holds/open-holds.js";

/** A step of a write: moves are posted, held, or no longer held. */
export interface Step {
  action: "post" | "hold" | "free";
  moves: Move[];
}

interface Standing {
  posted: Decimal;
  /** Open holds, each counted only towards the bound that it approaches: not above zero, and not below. */
  heldOut: Decimal;
  heldIn: Decimal;
}

const UNTOUCHED: Standing = { posted: Decimal.ZERO, heldOut: Decimal.ZERO, heldIn: Decimal.ZERO };

type Limit = "min" | "max";

/** An account that stands past a bound, its open holds included. */
export interface Excess extends Pick<Move, "account" | "currency"> {
  limit: Limit;
  bound: Decimal;
  balance: Decimal;
}

function applied(standing: Standing, action: Step["action"], amount: Decimal): Standing {
  if (action === "post") return { ...standing, posted: standing.posted.plus(amount) };
  const side = amount.sign < 0 ? "heldOut" : "heldIn";
  return { ...standing, [side]: action === "hold" ? standing[side].plus(amount) : standing[side].minus(amount) };
}

function excessOf(
  money: Money,
  { book, account, currency, rule }: Move,
  standing: Standing,
  limit: Limit,
): Excess | undefined {
  const bound = rule[limit];
  if (!bound) return undefined;
  const [held, beyond] = limit === "min" ? [standing.heldOut, -1] : [standing.heldIn, 1];
  const balance = money.reported(standing.posted.plus(held), { precision: book.precision, currency });
  return balance.compare(bound) === beyond ? { account, currency, limit, bound, balance } : undefined;
}

/** The bounds that are exceeded, given the moves of all that is posted and of every open hold. */
export function excesses(money: Money, posted: readonly Move[], held: readonly Move[]): Excess[] {
  const accounts = new Map<string, [Move, Standing]>();
  for (const [action, moves] of [
    ["post", posted],
    ["hold", held],
  ] as const) {
    for (const move of moves)
      accounts.set(keyOf(move), [move, applied(accounts.get(keyOf(move))?.[1] ?? UNTOUCHED, action, move.amount)]);
  }
  return [...accounts.values()].flatMap(([move, standing]) =>
    (["min", "max"] as const).flatMap((limit) => excessOf(money, move, standing, limit) ?? []),
  );
}

export class Limits {
  private readonly standings = new Map<string, Standing | Error>();

  private constructor(private readonly money: Money) {}

  /** Reads the balances and open holds of the accounts that `moves` touch. */
  static async read(view: View, moves: readonly Move[], now: Date): Promise<Limits> {
    const { layout } = view.store;
    const limits = new Limits(layout.money);
    for (const [name, ofBook] of groupBy(moves, (move) => move.book.name)) {
      const { book } = ofBook[0]!;
      const accounts = [...new Set(ofBook.map((move) => move.account))];
      const subtotals: Subtotal[] = [];
      // Accounts of one depth cannot lie inside each other, so one sum serves them all.
      for (const level of groupBy(accounts, (account) => String(depthOf(account))).values()) {
        subtotals.push(...(await sumLines(view, { book, accounts: level, where: [] }, "selected")));
      }
      const sums = groupBy(subtotals, (each) =>
        keyOf({ book, account: each.account, currency: layout.money.currencyOf(each) }),
      );
      for (const move of ofBook) limits.open(move, sums.get(keyOf(move)) ?? []);
      for (const hold of await openHolds(view, name, accounts, now)) {
        for (const move of movesOf(layout, book, hold.lines)) limits.count(move);
      }
    }
    return limits;
  }

  private open(move: Move, subtotals: readonly Subtotal[]): void {
    if (this.standings.has(keyOf(move))) return;
    try {
      const balance = this.money.balance(subtotals.reduce(addSums, NOTHING), {
        ...move,
        precision: move.book.precision,
      });
      this.standings.set(keyOf(move), { ...UNTOUCHED, posted: balance.times(NORMAL_SIGN[move.rule.type]) });
    } catch (error) {
      // A damaged account refuses its own entries, and not their neighbours in the group.
      this.standings.set(keyOf(move), error as Error);
    }
  }

  private count(held: Move): void {
    const standing = this.standings.get(keyOf(held));
    if (standing && !(standing instanceof Error))
      this.standings.set(keyOf(held), applied(standing, "hold", held.amount));
  }

  /** Counts all of the steps towards later writes, or none: then it returns why. */
  admit(steps: readonly Step[]): Error | undefined {
    const changed = new Map<string, Standing>();
    for (const { action, moves } of steps) {
      for (const move of moves) {
        const before = changed.get(keyOf(move)) ?? this.standings.get(keyOf(move))!;
        if (before instanceof Error) return before;
        const after = applied(before, action, move.amount);
        const refusal = action === "free" ? undefined : this.breach(move, after);
        if (refusal) return refusal;
        changed.set(keyOf(move), after);
      }
    }
    for (const [key, standing] of changed) this.standings.set(key, standing);
    return undefined;
  }

  /** Only the bound that a move approaches is checked, so an account past one can always come back. */
  private breach(move: Move, standing: Standing): BalanceLimitError | undefined {
    const { sign } = move.amount;
    const excess = sign === 0 ? undefined : excessOf(this.money, move, standing, sign < 0 ? "min" : "max");
    if (!excess) return undefined;
    const { account, currency, limit, bound, balance } = excess;
    const unit = { precision: move.book.precision, currency };
    return new BalanceLimitError(
      account,
      currency,
      limit,
      this.money.present(bound, unit),
      this.money.present(balance, unit),
    );
  }
}
