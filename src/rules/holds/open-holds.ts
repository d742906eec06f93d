import type { StoredHold } from "../../storage/documents.js";
import type { View } from "../../storage/view.js";
import { subtreesCondition } from "../../values/accounts.js";
import type { Fields } from "../../values/plain.js";

export function hasExpired({ expiresAt }: Pick<StoredHold, "expiresAt">, now: Date): boolean {
  return expiresAt !== null && expiresAt <= now;
}

/** Matches the holds that still count at `now`: all, or those with a line at or under `accounts`. */
export function openAt(book: string, accounts: readonly string[] | undefined, now: Date): Fields {
  return {
    book,
    status: "open",
    ...(accounts && { "lines.accounts": subtreesCondition(accounts) }),
    expiresAt: { $not: { $lte: now } },
  };
}

export function findHolds(view: View, filter: Fields, projection?: Fields): Promise<StoredHold[]> {
  const options = { ...view.options, batchSize: 10_000, ...(projection && { projection }) };
  return view.store.holds.find<StoredHold>(filter, options).toArray();
}
