import { Decimal } from "./decimal.js";

/** What some lines come to. */
export interface Sum {
  readonly credit: Decimal;
  readonly debit: Decimal;
  /** How many lines. */
  readonly notes: number;
  /** About how much of it is negative amounts, where the server added any. The sum was that much larger on the way. */
  readonly negative?: number | undefined;
}

/** A line, or a sum as the server returns it. */
export interface StoredAmounts {
  credit?: unknown;
  debit?: unknown;
}

export const NOTHING: Sum = { credit: Decimal.ZERO, debit: Decimal.ZERO, notes: 0 };

export function readSum(stored: StoredAmounts, notes: number): Sum {
  return { credit: Decimal.fromStored(stored.credit), debit: Decimal.fromStored(stored.debit), notes };
}

/** A sum that the server added up. */
export function readServerSum(stored: StoredAmounts & { negative?: unknown; notes?: unknown }): Sum {
  const { credit, debit, notes } = readSum(stored, Number(stored.notes));
  return { credit, debit, notes, negative: stored.negative ? Number(String(stored.negative)) : undefined };
}

export function addSums(a: Sum, b: Sum): Sum {
  const negative = a.negative && b.negative ? a.negative + b.negative : a.negative || b.negative;
  return { credit: a.credit.plus(b.credit), debit: a.debit.plus(b.debit), notes: a.notes + b.notes, negative };
}

export function scaleSum(sum: Sum, integer: number): Sum {
  return { credit: sum.credit.times(integer), debit: sum.debit.times(integer), notes: sum.notes * integer };
}

/** Credits minus debits. */
export function balanceOf(sum: Sum): Decimal {
  return sum.credit.minus(sum.debit);
}

/** What one line adds to its account's balance. */
export function netOf(line: StoredAmounts): Decimal {
  return balanceOf(readSum(line, 1));
}

export function sumOf(amounts: readonly Decimal[]): Decimal {
  return amounts.reduce((sum, amount) => sum.plus(amount), Decimal.ZERO);
}

/** The size of an entry of one currency, which is the total of its debits. */
export function debitsOf(lines: readonly StoredAmounts[]): Decimal {
  return sumOf(lines.map(netOf).filter((net) => net.sign < 0 || !net.readable)).times(-1);
}
