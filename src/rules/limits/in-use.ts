// An account can be closed only if it is empty, and stays so without another write.
import { sumLines } from "../../cache/index.js";
import type { BookSettings } from "../../schemas/layout.js";
import { serverTime } from "../../storage/clock.js";
import { scan } from "../../storage/scan.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { lineage, outermost } from "../../values/accounts.js";
import { addSums, balanceOf, NOTHING } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { show } from "../../values/errors/index.js";
import { momentAt } from "../../values/time/periods.js";
import { findHolds, openAt } from "../holds/open-holds.js";

/** One subtotal for each account, currency and key whose subtotals do not add up to zero. */
function notZero({ store }: View, book: BookSettings, subtotals: readonly Subtotal[]): Subtotal[] {
  const { money } = store.layout;
  const groups = groupBy(subtotals, (each) => JSON.stringify([each.account, money.currencyOf(each), each.key]));
  return [...groups.values()].flatMap((parts) => {
    const currency = money.currencyOf(parts[0]!);
    const balance = money.reported(balanceOf(parts.reduce(addSums, NOTHING)), { precision: book.precision, currency });
    return balance.sign === 0 && balance.readable ? [] : [{ ...parts[0]!, currency: currency ?? null }];
  });
}

/** Says, for each of `accounts` that is not empty, what is left in it or in one of its sub-accounts. */
export async function accountsInUse(view: View, book: BookSettings, accounts: string[]): Promise<Map<string, string>> {
  const reasons = new Map<string, string>();
  const asked = new Set(accounts);
  const note = (account: string, reason: string): void => {
    for (const each of lineage(account)) if (asked.has(each) && !reasons.has(each)) reasons.set(each, reason);
  };
  const selection = { book, accounts: outermost(accounts), where: [] };
  const sums = await sumLines(view, selection, "account");
  // Sub-accounts that each round to zero can still add up to something.
  const wholes = sums.flatMap((sum) =>
    lineage(sum.account)
      .filter((each) => asked.has(each))
      .map((account) => ({ ...sum, account })),
  );
  for (const { account, currency } of [sums, wholes].flatMap((subtotals) => notZero(view, book, subtotals)))
    note(account, `the balance of ${show(account)}${currency ? ` in ${currency}` : ""} is not zero`);

  const now = await serverTime(view.store);
  // An undated entry has its date from the app's clock, which may be ahead of the server's.
  const from = new Date(Math.max(now.getTime(), Date.now()) + 1);
  const later = await scan(view, { ...selection, from }, { byAccount: true, by: "$datetime" });
  for (const { account, key } of notZero(view, book, later))
    note(
      account,
      `${show(account)} has an entry that is dated ${momentAt(view.store.layout.calendar.zone, key as Date)}`,
    );

  for (const { _id, lines } of await findHolds(view, openAt(book.name, accounts, now), { "lines.accounts": 1 }))
    for (const line of lines) note(line.accounts, `hold ${_id} is open`);
  return reasons;
}
