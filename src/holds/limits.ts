// Checks writes against the chart's bounds, in order and in memory. The caller has locked the accounts first.
import { type Chart, NORMAL_SIGN, type Rule } from "../accounts/chart.js";
import { depthOf } from "../accounts/path.js";
import { Decimal } from "../amounts/decimal.js";
import type { Money } from "../amounts/money.js";
import { addSums, netOf, NOTHING } from "../amounts/sum.js";
import type { View } from "../database/view.js";
import { BalanceLimitError } from "../errors/index.js";
import type { NewLine } from "../documents/index.js";
import type { BookSettings } from "../schemas/layout.js";
import { type Subtotal, sumLines } from "../totals/index.js";
import { groupBy } from "../values/batches.js";
import { openHolds } from "./open-holds.js";

/** What some lines do to one bounded account in one currency, on its normal side. */
export interface Move {
  book: BookSettings;
  account: string;
  currency: string | undefined;
  rule: Rule;
  amount: Decimal;
}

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

function keyOf({ book, account, currency }: Omit<Move, "rule" | "amount">): string {
  return JSON.stringify([book.name, account, currency]);
}

export function movesOf(
  { chart, money }: { chart: Chart | undefined; money: Money },
  book: BookSettings,
  lines: readonly NewLine[],
): Move[] {
  if (!chart?.hasLimits) return [];
  const moves = new Map<string, Move>();
  for (const line of lines) {
    for (const { account, rule } of chart.limitsOver(String(line.accounts))) {
      const move = {
        book,
        account,
        currency: money.currencyOf(line),
        rule,
        amount: netOf(line).times(NORMAL_SIGN[rule.type]),
      };
      const key = keyOf(move);
      moves.set(key, { ...move, amount: move.amount.plus(moves.get(key)?.amount ?? Decimal.ZERO) });
    }
  }
  return [...moves.values()];
}

function applied(standing: Standing, action: Step["action"], amount: Decimal): Standing {
  if (action === "post") return { ...standing, posted: standing.posted.plus(amount) };
  const side = amount.sign < 0 ? "heldOut" : "heldIn";
  return { ...standing, [side]: action === "hold" ? standing[side].plus(amount) : standing[side].minus(amount) };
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
      this.standings.set(keyOf(move), {
        posted: balance.times(NORMAL_SIGN[move.rule.type]),
        heldOut: Decimal.ZERO,
        heldIn: Decimal.ZERO,
      });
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
  private breach({ book, account, currency, rule, amount }: Move, standing: Standing): BalanceLimitError | undefined {
    const limit = amount.sign < 0 ? "min" : "max";
    const bound = rule[limit];
    if (!bound || amount.sign === 0) return undefined;
    const unit = { precision: book.precision, currency };
    const balance = this.money.reported(
      standing.posted.plus(limit === "min" ? standing.heldOut : standing.heldIn),
      unit,
    );
    if (balance.compare(bound) !== amount.sign) return undefined;
    return new BalanceLimitError(
      account,
      currency,
      limit,
      this.money.present(bound, unit),
      this.money.present(balance, unit),
    );
  }
}
