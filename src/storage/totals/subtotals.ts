import { addSums, NOTHING, type Sum } from "../../values/amounts/sum.js";

/** The lines of one account (or of all: `""`) in one stored currency. */
export interface Subtotal extends Sum {
  account: string;
  currency: string | null;
}

export function mergeSubtotals(parts: Iterable<Subtotal>): Subtotal[] {
  const merged = new Map<string, Subtotal>();
  for (const part of parts) {
    const { account, currency } = part;
    const key = JSON.stringify([account, currency]);
    const { credit, debit, notes } = addSums(merged.get(key) ?? NOTHING, part);
    merged.set(key, { account, currency, credit, debit, notes });
  }
  return [...merged.values()].filter(({ notes }) => notes !== 0);
}
