// What has left a capped account in its current periods. The server sums the lines themselves, so nothing can go stale.
import type { mongo } from "mongoose";
import { periodsOf } from "../../schemas/caps.js";
import type { Around } from "../../storage/clock.js";
import type { Store } from "../../storage/store.js";
import type { Part } from "../../storage/together.js";
import { depthOf, subtreesCondition } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { exactAmount } from "../../values/amounts/server.js";
import { sumOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { keyOf, type Subject } from "./moves.js";
import { isWithin, type Outflow } from "./standing.js";

/** The subjects that have caps, by their rule. The accounts of one rule have the same depth and the same periods. */
export function cappedByRule(subjects: readonly Subject[]): Subject[][] {
  const capped = subjects.filter(({ rule }) => periodsOf(rule?.caps).length > 0);
  return [...groupBy(capped, ({ rule }) => rule!.pattern).values()];
}

function periodsAt({ layout }: Store, subjects: readonly Subject[], date: Date): Omit<Outflow, "amount">[] {
  return periodsOf(subjects[0]!.rule!.caps).map((period) => {
    const { from, to } = layout.calendar.periodAt(date, period);
    return { period, from: from.getTime(), to: to.getTime() };
  });
}

/**
 * Sums the entries of some subjects of one rule and book. The exact time is not known yet, only that it lies in `now`.
 * So the sums are split wherever a period starts or ends that may be current, and `outflowsAt` adds up the right ones.
 */
export function outflowsPart(store: Store, subjects: readonly Subject[], now: Around): Part {
  const periods = [now.earliest, now.latest].flatMap((date) => periodsAt(store, subjects, date));
  const edges = [...new Set(periods.flatMap(({ from, to }) => [from, to + 1]))]
    .sort((a, b) => a - b)
    .map((edge) => new Date(edge));
  const accounts = [...new Set(subjects.map(({ account }) => account))];
  const $match = {
    book: subjects[0]!.book.name,
    accounts: subtreesCondition(accounts),
    datetime: { $gte: edges[0], $lt: edges.at(-1) },
  };
  const kind = {
    path: { $slice: [{ $split: ["$accounts", ":"] }, depthOf(accounts[0]!)] },
    since: { $max: { $filter: { input: edges, cond: { $lte: ["$$this", "$datetime"] } } } },
    ...(store.layout.money.currencies && { currency: "$currency" }),
  };
  const net = { $subtract: [exactAmount("$credit"), exactAmount("$debit")] };
  const pipeline = [
    { $match },
    // An entry counts by its net effect on an account, so its lines are added up first.
    { $group: { _id: { journal: "$_journal", kind }, net: { $sum: net } } },
    { $group: { _id: { kind: "$_id.kind", rises: { $gt: ["$net", 0] } }, net: { $sum: "$net" } } },
  ];
  return { from: store.lines, pipeline };
}

/** The outflows of each subject by its key, from the sums that `outflowsPart` found. */
export function outflowsAt(
  store: Store,
  subjects: readonly Subject[],
  found: readonly mongo.Document[],
  now: Date,
): [string, Outflow[]][] {
  const periods = periodsAt(store, subjects, now);
  const book = subjects[0]!.book.name;
  const byKey = groupBy(found, ({ _id: { kind } }) => keyOf(book, kind.path.join(":"), kind.currency));
  return subjects.map(({ key, sign }) => {
    const taken = (byKey.get(key) ?? [])
      .map(({ _id: { kind }, net }) => ({ at: kind.since.getTime(), amount: Decimal.fromStored(net).times(-sign) }))
      .filter(({ amount }) => amount.sign > 0 || !amount.readable);
    const outflows = periods.map((period) => ({
      ...period,
      amount: sumOf(taken.filter(({ at }) => isWithin(period, at)).map(({ amount }) => amount)),
    }));
    return [key, outflows];
  });
}
