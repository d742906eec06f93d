// What the open holds on some accounts come to. The server sums the holds themselves, so nothing here can go stale.
import type { mongo } from "mongoose";
import type { Around } from "../../storage/clock.js";
import type { Store } from "../../storage/store.js";
import type { Part } from "../../storage/together.js";
import { depthOf, subtreesCondition } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { exactAmount } from "../../values/amounts/server.js";
import { hasExpired, openAt } from "./open-holds.js";

/** The sum of some holds that all raise, or all lower, one account in one currency. */
export interface HeldSum {
  account: string;
  currency: string | undefined;
  /** Credits minus debits. */
  net: Decimal;
  /** The date that their entries were given, in milliseconds, or `Infinity` if they have none. */
  at: number;
}

/**
 * Sums the holds on `accounts`, which all have the same depth. The exact time is not known yet, only that it lies in
 * `now`. So holds that expire in that stretch are summed by their expiry, and `heldAt` decides on them.
 *
 * With `datedAfter`, holds are also kept apart by their entry's date, where that lies between then and now.
 */
export function heldPart(
  store: Store,
  book: string,
  accounts: readonly string[],
  now: Around,
  { byCurrency, datedAfter }: { byCurrency: boolean; datedAfter: Date | undefined },
): Part {
  const expiresAt = { $cond: [{ $lte: ["$expiresAt", now.latest] }, "$expiresAt", null] };
  const date = { $cond: ["$dated", { $min: [now.latest, { $max: [datedAfter, "$journal.datetime"] }] }, null] };
  const kind = {
    path: { $slice: [{ $split: ["$lines.accounts", ":"] }, depthOf(accounts[0]!)] },
    expiresAt,
    ...(byCurrency && { currency: "$lines.currency" }),
    ...(datedAfter && { date }),
  };
  const net = { $subtract: [exactAmount("$lines.credit"), exactAmount("$lines.debit")] };
  const pipeline = [
    { $match: openAt(book, accounts, now.earliest) },
    { $unwind: "$lines" },
    { $match: { "lines.accounts": subtreesCondition(accounts) } },
    // A hold counts by its net effect on an account, so its lines are added up first.
    { $group: { _id: { hold: "$_id", kind }, net: { $sum: net } } },
    { $group: { _id: { kind: "$_id.kind", rises: { $gt: ["$net", 0] } }, net: { $sum: "$net" } } },
  ];
  return { from: store.holds, pipeline };
}

/** Finds one hold of the book that is open or has expired, if there is any. */
export function anyHoldPart(store: Store, book: string): Part {
  return {
    from: store.holds,
    pipeline: [{ $match: { book, status: "open" } }, { $limit: 1 }, { $project: { _id: 1 } }],
  };
}

/** Of the sums that `heldPart` found, those that have not expired at `now`. */
export function heldAt(found: readonly mongo.Document[], now: Date): HeldSum[] {
  return found
    .filter(({ _id: { kind } }) => !hasExpired({ expiresAt: kind.expiresAt ?? null }, now))
    .map(({ _id: { kind }, net }) => ({
      account: kind.path.join(":"),
      currency: kind.currency ?? undefined,
      net: Decimal.fromStored(net),
      at: kind.date?.getTime() ?? Infinity,
    }));
}
