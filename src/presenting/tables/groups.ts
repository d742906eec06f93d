// Balances by keys and periods, as the rows of a table. Amounts in different currencies are never added up.
import { cumulativeGroups } from "../../reading/groups/cumulative.js";
import { type Grouping, groupsOf } from "../../reading/groups/groups.js";
import { type GroupKey, JOURNAL, parseKeys } from "../../reading/groups/keys.js";
import type { Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import { inNaturalOrder } from "../../values/accounts.js";
import type { Figure } from "../../values/amounts/figure.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";
import type { Period } from "../../values/time/periods.js";
import type { Presentation } from "./presentation.js";

export interface GroupTableRow extends Record<"debit" | "credit" | "balance", Figure> {
  key: Fields;
  period: Period | undefined;
  currency: string | null;
  notes: number;
  closing: Figure | undefined;
}

/** A key that the ledger does not declare. The data says whether it is a journal's field, a line's or a meta key. */
export async function findKey({ store, options }: View, book: string, name: string): Promise<GroupKey> {
  if (name === "currency") return { name };
  const ofJournal = /^_journal\.(.+)/s.exec(name)?.[1];
  const key = parseKeys(store.layout, [ofJournal === undefined ? name : `meta.${ofJournal}`])[0]!;
  if (!key.path) return key;
  const has = (path: string): Promise<unknown> =>
    store[ofJournal === undefined ? "lines" : "journals"].findOne({ book, [path]: { $exists: true } }, options);
  if (ofJournal !== undefined && (await has(ofJournal))) return { name, path: `${JOURNAL}.${ofJournal}` };
  for (const path of ofJournal === undefined ? [name, key.path] : []) if (await has(path)) return { name, path };
  throw new InvalidInputError("key", name, "nothing in this book has a field or a meta key of that name");
}

export async function groupRows(
  view: View,
  presentation: Presentation,
  selection: Selection,
  grouping: Grouping,
  isCumulative: boolean,
): Promise<GroupTableRow[]> {
  const lacksCurrency = presentation.hasCurrencies && grouping.keys.every(({ name }) => name !== "currency");
  const split = { ...grouping, keys: [...grouping.keys, ...(lacksCurrency ? [{ name: "currency" }] : [])] };
  const currencyAt = split.keys.findIndex(({ name }) => name === "currency");
  const groups = await (isCumulative
    ? cumulativeGroups(view, selection, split, split.every!)
    : groupsOf(view, selection, split));
  return groups.map(({ values, period, sum, closing }) => {
    const currency = presentation.currencyOf({ currency: values[currencyAt] });
    const measure = presentation.measure(currency);
    return {
      key: Object.fromEntries(grouping.keys.map(({ name }, index) => [name, values[index]])),
      period,
      currency,
      debit: measure.figure(sum.debit),
      credit: measure.figure(sum.credit),
      balance: measure.figure(measure.balance(sum)),
      notes: sum.notes,
      closing: closing && measure.figure(measure.balance(closing)),
    };
  });
}

/** Orders rows that are grouped by account as people expect: by period, and then in natural order. */
export function byPeriodAndAccount(a: GroupTableRow, b: GroupTableRow): number {
  const earlier = Number(a.period?.from ?? 0) - Number(b.period?.from ?? 0);
  return earlier || inNaturalOrder(String(a.key.account), String(b.key.account));
}
