// What a report has to say so that it does not mislead.
import type { Measure } from "../../reading/reports/measure.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import type { Presentation } from "./presentation.js";

export const CREDITS_MINUS_DEBITS = "Balances are credits minus debits.";
export const DOES_NOT_BALANCE = "The debits and the credits differ, so this report does not balance. Verify the book.";

const SAMPLED_LINES = 25;

/** The currencies that some sums have, and that a report in `measure` does not count. `null` is for lines without one. */
export function currenciesLeftOut(
  presentation: Presentation,
  measure: Measure,
  subtotals: readonly Subtotal[],
): (string | null)[] {
  const counted = new Set(presentation.currenciesIn(measure.counted(subtotals)));
  return presentation.currenciesIn(subtotals.filter(({ notes }) => notes > 0)).filter((each) => !counted.has(each));
}

export function leftOutNote(currencies: readonly (string | null)[]): string | undefined {
  const codes = currencies.filter((each) => each !== null);
  const kinds = [
    codes.length > 0 && `in ${codes.join(", ")}`,
    codes.length < currencies.length && "without a currency",
  ];
  return currencies.length > 0 ? `Lines ${kinds.filter(Boolean).join(", and lines ")} are left out.` : undefined;
}

/**
 * The key under which a book's lines name a currency that its sums do not keep apart, if there is one. A book that has
 * such a key has it on most lines, so a few of the oldest and the newest are enough to tell.
 */
export async function findMixedCurrency(
  { store, options }: View,
  book: string,
  { hasCurrencies }: Presentation,
): Promise<string | undefined> {
  if (store.layout.money.currencies) return undefined;
  const text = { $type: "string" };
  const inMeta = { "meta.currency": text, currency: { $not: text } };
  const isMixed = { $match: hasCurrencies ? inMeta : { $or: [inMeta, { currency: text }] } };
  for (const sample of [
    [{ $match: { book } }, { $limit: SAMPLED_LINES }],
    [{ $sort: { _id: -1 } }, { $limit: SAMPLED_LINES }, { $match: { book } }],
  ]) {
    const [line] = await store.lines.aggregate([...sample, isMixed, { $limit: 1 }], options).toArray();
    if (line) return typeof line.currency === "string" ? "currency" : "meta.currency";
  }
  return undefined;
}

export function mixedNote(key: string | undefined): string | undefined {
  return key && `Lines name a currency in ${key}, but these sums add all of them together.`;
}
