// The totals that some numbered lines come to. A fold adds these to the stored ones, and an audit compares them. The
// server does all the adding, so this process holds little and rounds nothing.
import type { ClientSession } from "mongoose";
import type { BookSettings } from "../../schemas/layout.js";
import { bySeq, DAY, RESUMMED, summing } from "../../storage/scan.js";
import type { Store } from "../../storage/store.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { DAY_MS } from "../../values/time/dates.js";
import { dayField, type Month, type Subtree, totalId } from "../ids.js";

/** `"A:B"` gives `[null, "A", "A:B"]`: the whole book, each ancestor, and the account itself. */
const SUBTREES = {
  $reduce: {
    input: { $split: ["$_id.account", ":"] },
    initialValue: [null],
    in: { $concatArrays: ["$$value", [{ $ifNull: [{ $concat: [{ $last: "$$value" }, ":", "$$this"] }, "$$this"] }]] },
  },
};

const MONTH = {
  $let: {
    vars: { date: { $toDate: { $multiply: [{ $toLong: "$_id.day" }, DAY_MS] } } },
    in: { $add: [{ $multiply: [{ $year: "$$date" }, 12] }, { $month: "$$date" }, -1] },
  },
};

const AMOUNTS = { credit: "$credit", debit: "$debit", negative: "$negative", notes: "$notes" };
const OWNER = { account: "$_id.account", under: "$_id.under", currency: "$_id.currency" };

/** Turns lines into one `Increment` for each owner of totals. */
const INCREMENTS = [
  summing({ byAccount: true, by: DAY }),
  { $set: { subtree: SUBTREES } },
  { $unwind: "$subtree" },
  {
    $group: {
      _id: { ...OWNER, account: "$subtree", under: { $ne: ["$subtree", "$_id.account"] }, day: "$_id.key" },
      ...RESUMMED,
    },
  },
  { $group: { _id: { ...OWNER, month: MONTH }, ...RESUMMED, days: { $push: { day: "$_id.day", ...AMOUNTS } } } },
  { $group: { _id: OWNER, ...RESUMMED, months: { $push: { month: "$_id.month", days: "$days", ...AMOUNTS } } } },
];

export type Amounts = Record<keyof typeof AMOUNTS, unknown>;

interface Owner {
  account: Subtree;
  under: boolean;
  currency: string | null;
}

interface Increment extends Amounts {
  _id: Owner;
  /** Lines whose date is stored as something else have no month. They count for all time, and in no range of dates. */
  months: (Amounts & { month: Month; days: (Amounts & { day: number })[] })[];
}

/** A total as it is stored: for all time, or for a month with its days. */
export interface Total extends Owner, Amounts {
  _id: string;
  month?: number;
  days?: Record<string, Amounts>;
}

/** The totals of the book's lines whose `_seq` meets a condition. */
export async function* totalsOfLines(
  store: Store,
  book: BookSettings,
  epoch: ObjectId,
  _seq: Fields,
  session?: ClientSession,
): AsyncGenerator<Total> {
  const pipeline = [...bySeq({ book, where: [] }, _seq), ...INCREMENTS];
  const increments = store.lines.aggregate<Increment>(pipeline, { session, allowDiskUse: true, batchSize: 100 });
  for await (const { _id: owner, months, ...allTime } of increments) {
    yield { _id: totalId(book.name, epoch, null, owner), ...owner, ...allTime };
    for (const { month, days, ...amounts } of months) {
      if (month === null) continue;
      const byDay = Object.fromEntries(days.map((each) => [dayField(each.day), each]));
      yield { _id: totalId(book.name, epoch, month, owner), ...owner, ...amounts, month, days: byDay };
    }
  }
}
