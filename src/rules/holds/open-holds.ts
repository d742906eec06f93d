import { lineage, subtreesCondition } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import { netOf } from "../../values/amounts/sum.js";
import type { View } from "../../storage/view.js";
import type { NewLine, StoredHold } from "../../storage/documents.js";

export function hasExpired(hold: StoredHold, now: Date): boolean {
  return hold.expiresAt !== null && hold.expiresAt <= now;
}

/** The holds that still count at `now`, by the server's clock: all, or those with a line at or under `accounts`. */
export function openHolds(
  view: View,
  book: string,
  accounts: readonly string[] | undefined,
  now: Date,
): Promise<StoredHold[]> {
  const filter = {
    book,
    status: "open",
    ...(accounts && { "lines.accounts": subtreesCondition(accounts) }),
    expiresAt: { $not: { $lte: now } },
  };
  return view.store.holds.find<StoredHold>(filter, { ...view.options, batchSize: 10_000 }).toArray();
}

/** Credits minus debits of the lines at or under `account`, in one currency. */
export function netUnder(
  money: Money,
  lines: readonly NewLine[],
  account: string,
  currency: string | undefined,
): Decimal {
  return lines
    .filter((line) => money.currencyOf(line) === currency && lineage(String(line.accounts)).includes(account))
    .reduce((net, line) => net.plus(netOf(line)), Decimal.ZERO);
}
