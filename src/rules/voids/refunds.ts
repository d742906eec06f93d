// A refund reverses part of an entry. Each of its lines names the line that it gives back part of, and a void of the
// refund copies that name. So what is left of a line is the line plus every line that names it.
import type { BookSettings } from "../../schemas/layout.js";
import type { NewLine, StoredLine } from "../../storage/documents.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { canJoin, type Found, type Parts } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import type { Money, Unit } from "../../values/amounts/money.js";
import { PartsOf } from "../../values/amounts/parts.js";
import { netOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { RefundExceededError } from "../../values/errors/index.js";
import { distinctIds, type ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { type Remainder as OfAnyLine, sizeOf, totalDebits, untouched } from "../shares.js";
import { refundedLineOf } from "./reversal.js";

type Remainder = OfAnyLine<StoredLine>;

/** Takes `refunding`, the lines of refunds or of their voids, from what is left. */
export function lessRefunds(remainders: readonly Remainder[], refunding: readonly NewLine[]): Remainder[] {
  const byId = new Map(remainders.map((each) => [String(each.line._id), { ...each }]));
  for (const line of refunding) {
    const remainder = byId.get(String(refundedLineOf(line)));
    if (remainder) remainder.left = remainder.left.plus(netOf(line));
  }
  return [...byId.values()];
}

/** For some journals, by their ids: the lines that name each as their original. */
export type Followers = ReadonlyMap<string, readonly StoredLine[]>;

/** Finds the refunds of some entries, and the voids of those refunds. That is all that most entries have. */
export function followerParts(store: Store, books: string[], journals: ObjectId[]): Parts {
  if (journals.length === 0) return {};
  const $match = { _original_journal: { $in: journals }, ...routedTo(store, books) };
  const next = [
    { $group: { _id: null, ids: { $addToSet: "$_journal" } } },
    { $lookup: { from: store.lines.collectionName, localField: "ids", foreignField: "_original_journal", as: "line" } },
    { $unwind: "$line" },
    { $replaceWith: "$line" },
  ];
  return {
    followers: { from: store.lines, pipeline: [{ $match }], size: "unknown" },
    theirFollowers: canJoin(store)
      ? { from: store.lines, pipeline: [{ $match }, ...next], size: "unknown" }
      : undefined,
  };
}

/** What `followerParts` found for these journals. */
export function followersIn({ followers = [], theirFollowers }: Found["parts"], journals: ObjectId[]): Followers {
  const of = (ids: ObjectId[], lines: Fields[]): [string, StoredLine[]][] => {
    const byOriginal = groupBy(lines as StoredLine[], (line) => String(line._original_journal));
    return ids.map((id) => [String(id), byOriginal.get(String(id)) ?? []]);
  };
  const next = theirFollowers ? of(distinctIds(followers.map(({ _journal }) => _journal)), theirFollowers) : [];
  return new Map([...of(journals, followers), ...next]);
}

/**
 * What is left of an entry's lines, after its refunds and the chains of voids that hang on those. It reads the followers
 * that are not `known`.
 */
export async function remaindersOf(
  { store, options }: View,
  lines: readonly StoredLine[],
  known: Followers = new Map(),
): Promise<Remainder[]> {
  let remainders = untouched(lines);
  const seen = new Set<string>();
  for (let journals = distinctIds([lines[0]?._journal]); journals.length > 0;) {
    for (const id of journals) seen.add(String(id));
    const $in = journals.filter((id) => !known.has(String(id)));
    const filter = { _original_journal: { $in }, ...routedTo(store, lines[0]!.book) };
    const read =
      $in.length > 0 ? await store.lines.find<StoredLine>(filter, { ...options, batchSize: 10_000 }).toArray() : [];
    const refunding = [...journals.flatMap((id) => known.get(String(id)) ?? []), ...read].filter(refundedLineOf);
    remainders = lessRefunds(remainders, refunding);
    journals = distinctIds(refunding.map(({ _journal }) => _journal)).filter((id) => !seen.has(String(id)));
  }
  return remainders;
}

function unitOf(money: Money, book: BookSettings, remainders: readonly Remainder[]): Unit {
  return { precision: book.precision, currency: money.currencyOf(remainders[0]!.line) };
}

function partsOf(money: Money, book: BookSettings, remainders: readonly Remainder[]): PartsOf {
  const whole = totalDebits(untouched(remainders.map(({ line }) => line)));
  return new PartsOf(money, unitOf(money, book, remainders), whole);
}

/** The first line that has given back more than it had, if there is one, and by how much. */
export function overRefunded(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
): { line: StoredLine; by: Decimal } | undefined {
  const parts = partsOf(money, book, remainders);
  // An entry of doubles balances only to the places in force, so its lines may be off by less.
  const past = remainders.find((each) => parts.meant(sizeOf(each)).round(parts.inForce).sign < 0);
  return past && { line: past.line, by: sizeOf(past).times(-1) };
}

export function exceeded(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
  asked: Decimal,
  why?: string,
): Error {
  const { line } = remainders[0]!;
  const unit = unitOf(money, book, remainders);
  const amount = money.present(asked, unit);
  const left = money.present(totalDebits(remainders), unit);
  return new RefundExceededError(String(line._journal), amount, left, why);
}
