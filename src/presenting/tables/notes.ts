// What a report has to say so that it does not mislead.
import { hasStoredTotals } from "../../cache/index.js";
import type { Measure } from "../../reading/reports/measure.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import type { Presentation } from "./presentation.js";

export const CREDITS_MINUS_DEBITS = "Balances are credits minus debits.";
export const DOES_NOT_BALANCE =
  "The debits and the credits differ, so this report does not balance. Verify the book. If that finds nothing, the cause is amounts with more decimal places than its precision.";

const SAMPLED_LINES = 100;

/** The label of what the two sides of a report differ by, which is more than rounding in a book that does not balance. */
export function roundingLabel(isBalanced: boolean): string {
  return isBalanced ? "Rounding" : "Difference";
}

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
 * no totals is searched whole, since its sums read every line too. In any other, the oldest and the newest lines are.
 */
export async function findMixedCurrency(
  view: View,
  book: string,
  { hasCurrencies }: Presentation,
): Promise<string | undefined> {
  const { store, options } = view;
  if (store.layout.money.currencies) return undefined;
  const text = { $type: "string" };
  const inMeta = { "meta.currency": text, currency: { $not: text } };
  const isMixed = { $match: hasCurrencies ? inMeta : { $or: [inMeta, { currency: text }] } };
  const ends = [1, -1].map((datetime) => [{ $sort: { datetime } }, { $limit: SAMPLED_LINES }]);
  for (const sample of (await hasStoredTotals(view, { name: book })) ? ends : [[]]) {
    const pipeline = [{ $match: { book } }, ...sample, isMixed, { $limit: 1 }];
    const [line] = await store.lines.aggregate(pipeline, options).toArray();
    if (line) return typeof line.currency === "string" ? "currency" : "meta.currency";
  }
  return undefined;
}

export function mixedNote(key: string | undefined): string | undefined {
  return key && `Lines name a currency in ${key}, but these sums add all of them together.`;
}
