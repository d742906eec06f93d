// Finds accounts by a part of their own name, or through the app's names.
import {
  faultInName,
  groupBy,
  inNaturalOrder,
  lineage,
  literally,
  statusOf,
  type StoredTerms,
  type Subtotal,
  sumEach,
  termsId,
  type View,
} from "../../internal.js";
import type { Visit } from "../visit.js";

export const MOST_ACCOUNTS = 50;
/** How many of the accounts that the app finds are looked for in the book. */
const MOST_NAMED = 1_000;

export interface FoundAccount {
  account: string;
  subtotals: Subtotal[];
  status: StoredTerms["status"];
}

/** The accounts that have `text` in any case, each cut after the segment that has it. The shortest come first. */
async function accountsWith({ store, options }: View, book: string, text: string): Promise<string[]> {
  const input = { $convert: { input: "$_id", to: "string", onError: "", onNull: "" } };
  const pipeline = [
    // These three stages skip through an index from one account to the next, so they cost by accounts and not by lines.
    { $match: { book } },
    { $sort: { book: 1, accounts: 1 } },
    { $group: { _id: "$accounts" } },
    { $project: { found: { $regexFind: { input, regex: `^.*?${literally(text)}[^:]*`, options: "is" } } } },
    { $group: { _id: "$found.match" } },
    { $match: { _id: { $type: "string" } } },
    { $addFields: { length: { $strLenCP: "$_id" } } },
    { $sort: { length: 1, _id: 1 } },
    { $limit: MOST_ACCOUNTS + 1 },
  ];
  const found = await store.lines.aggregate<{ _id: string }>(pipeline, { ...options, allowDiskUse: true }).toArray();
  return found.map(({ _id }) => _id);
}

/** An account can have a status or bounds before it has any line. */
async function accountsWithTerms({ store, options }: View, book: string, text: string): Promise<string[]> {
  const filter = { book, account: new RegExp(literally(text), "i") };
  const found = store.hasTotals
    ? await store.terms.find<StoredTerms>(filter, { ...options, limit: MOST_ACCOUNTS + 1 }).toArray()
    : [];
  return found.map(({ account }) => account);
}

/** `named` are the accounts that the app found. Only those that this book has are given. */
export async function findAccounts(
  visit: Visit,
  view: View,
  text: string,
  named: readonly string[],
): Promise<{ accounts: FoundAccount[]; hasMore: boolean }> {
  const { store, options } = view;
  const { book } = visit;
  const matching = (await accountsWith(view, book.name, text)).sort(inNaturalOrder);
  const isListed = (account: string): boolean => lineage(account).some((each) => matching.includes(each));
  const withTerms = (await accountsWithTerms(view, book.name, text)).filter((account) => !isListed(account));
  const candidates = [...new Set([...named.slice(0, MOST_NAMED), ...matching, ...withTerms])].filter(
    (name) => !faultInName(name),
  );
  const sums = groupBy(await sumEach(view, { book, accounts: candidates, where: [] }), ({ account }) => account);
  const ids = candidates.map((account) => termsId(book.name, account));
  const terms = store.hasTotals ? await store.terms.find<StoredTerms>({ _id: { $in: ids } }, options).toArray() : [];
  const byAccount = new Map(terms.map((each) => [each.account, each]));
  const existing = candidates.filter((account) => sums.has(account) || byAccount.has(account));
  return {
    accounts: existing.slice(0, MOST_ACCOUNTS).map((account) => ({
      account,
      subtotals: sums.get(account) ?? [],
      status: statusOf(store.layout.chart?.ruleFor(account), byAccount.get(account)),
    })),
    hasMore: existing.length > MOST_ACCOUNTS || named.length > MOST_NAMED,
  };
}
