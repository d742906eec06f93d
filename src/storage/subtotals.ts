import { addSums, type Sum } from "../values/amounts/sum.js";

/**
 * The sum of some lines of one account in one currency. The account is `""` for all accounts. The currency is the stored
 * one, whether or not the ledger declares any.
 */
export interface Subtotal extends Sum {
  account: string;
  currency: string | null;
  /** The value of `Scan.by`, if the lines were grouped by that too. */
  key?: unknown;
}

export function countLines(subtotals: readonly Subtotal[]): number {
  return subtotals.reduce((count, subtotal) => count + subtotal.notes, 0);
}

/** Adds up the parts that have the same currency and the same label, which becomes their account. */
export function mergeSubtotals(parts: Iterable<Subtotal>, labelOf: (part: Subtotal) => string = () => ""): Subtotal[] {
  const byCurrency = new Map<string | null, Map<string, Subtotal>>();
  for (const part of parts) {
    const account = labelOf(part);
    const currency = part.currency;
    const merged = byCurrency.get(currency) ?? byCurrency.set(currency, new Map()).get(currency)!;
    const known = merged.get(account);
    const { credit, debit, notes, negative } = known ? addSums(known, part) : part;
    merged.set(account, { account, currency, credit, debit, notes, negative });
  }
  return [...byCurrency.values()].flatMap((merged) => [...merged.values()].filter(({ notes }) => notes !== 0));
}
