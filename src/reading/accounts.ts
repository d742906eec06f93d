// The reads that concern accounts.
import type { AccountTerms } from "../infer/results.js";
import { parseDeclared, presentTerms, termsId } from "../rules/limits/terms.js";
import type { StoredTerms } from "../storage/documents.js";
import type { View } from "../storage/view.js";
import { lineage } from "../values/accounts.js";
import type { Call } from "./call.js";

/** Every book that has a line. The sort lets the server skip through an index, from one name to the next. */
export async function bookNames({ store, options }: View): Promise<string[]> {
  const groups = await store.lines
    .aggregate([{ $sort: { book: 1 } }, { $group: { _id: "$book" } }], { ...options, allowDiskUse: true })
    .toArray();
  return groups
    .map(({ _id }) => _id)
    .filter((name) => typeof name === "string")
    .sort();
}

/** Every account that has a line, and their ancestors, sorted. */
export async function accountsOf({ store, options }: View, book: string): Promise<string[]> {
  const pipeline = [{ $match: { book } }, { $sort: { book: 1, accounts: 1 } }, { $group: { _id: "$accounts" } }];
  const groups = await store.lines
    .aggregate(pipeline, { ...options, allowDiskUse: true, batchSize: 100_000 })
    .toArray();
  return [...new Set(groups.flatMap(({ _id }) => (typeof _id === "string" ? lineage(_id) : [])))].sort();
}

export async function accountTerms(call: Call, account: unknown): Promise<AccountTerms> {
  const { layout, book } = call;
  const declared = parseDeclared(layout, account);
  const filter = { _id: termsId(book.name, declared.account) };
  const terms =
    declared.rule.controlled &&
    (await call.read(({ store, options }) => store.terms.findOne<StoredTerms>(filter, options)));
  return presentTerms(layout, book, declared, terms || undefined);
}
