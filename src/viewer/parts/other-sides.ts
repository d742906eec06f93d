// For each line of a statement, the accounts on the other side of its entry.
import { distinctIds, netOf, type StoredLine, type View } from "../../internal.js";
import type { Visit } from "../visit.js";

const ACCOUNTS_READ = 3;

export interface Side {
  /** The first few. */
  accounts: string[];
  count: number;
}

interface Group extends Side {
  _id: { journal: unknown; currency: unknown; isCredit: boolean };
}

/** The server sums up each side, since an entry can have thousands of lines. */
export async function otherSidesOf(
  { book, presentation }: Visit,
  { store, options }: View,
  lines: readonly StoredLine[],
): Promise<Side[]> {
  const side = {
    journal: "$_journal",
    isCredit: { $gt: ["$credit", "$debit"] },
    ...(presentation.hasCurrencies && { currency: "$currency" }),
  };
  const pipeline = [
    { $match: { _journal: { $in: distinctIds(lines.map(({ _journal }) => _journal)) } } },
    // As an expression, this cannot make the server choose an index that starts with the book.
    { $match: { $expr: { $eq: [{ $concat: ["$book"] }, { $literal: book.name }] } } },
    { $group: { _id: { side, account: "$accounts" }, first: { $min: "$_id" } } },
    { $sort: { first: 1 } },
    { $group: { _id: "$_id.side", accounts: { $push: "$_id.account" }, count: { $sum: 1 } } },
    { $project: { accounts: { $slice: ["$accounts", ACCOUNTS_READ] }, count: 1 } },
  ];
  const groups = await store.lines
    .aggregate<Group>(pipeline, { ...options, allowDiskUse: true, batchSize: 1_000 })
    .toArray();
  const keyOf = (id: Group["_id"]): string =>
    JSON.stringify([String(id.journal), presentation.currencyOf(id), id.isCredit]);
  const sides = new Map(groups.map((group) => [keyOf(group._id), group]));
  return lines.map((line) => {
    const other = sides.get(
      keyOf({ journal: line._journal, currency: line.currency, isCredit: netOf(line).sign <= 0 }),
    );
    return { accounts: other?.accounts.map(String) ?? [], count: other?.count ?? 0 };
  });
}
