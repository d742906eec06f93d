// Reads back a line of `entry.transactions` that a program written for Medici has edited, or made itself.
import { isDeepStrictEqual } from "node:util";
import type { Layout } from "../../schemas/layout.js";
import { parseAccount } from "../../values/accounts.js";
import { readAmount } from "../../values/amounts/money.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";
import type { GivenEntry } from "./draft.js";
import { type GivenLine, parseLine } from "./line.js";

/** `origin` is the line that the row was made from, and the row as it was then. */
export function parseEditedLine(
  layout: Layout,
  entry: GivenEntry,
  row: Fields,
  origin: { line: GivenLine; row: Fields } | undefined,
): GivenLine {
  const isAsShown = (key: string): boolean => origin !== undefined && isDeepStrictEqual(row[key], origin.row[key]);
  const {
    credit = 0,
    debit = 0,
    accounts,
    account_path,
    memo,
    timestamp,
    _journal,
    book,
    datetime,
    _original_journal,
    ...extras
  } = row;
  const fixed = {
    _journal: entry.journal._id,
    book: entry.book.name,
    datetime: entry.journal.datetime,
    _original_journal: entry.original,
  };
  for (const [key, value] of Object.entries(fixed)) {
    if (row[key] !== undefined && !isAsShown(key) && !isDeepStrictEqual(row[key], value))
      throw new InvalidInputError(`${key} of a line`, row[key], "it must be the entry's own");
  }

  const named = (["accounts", "account_path"] as const).filter((key) => row[key] !== undefined && !isAsShown(key));
  const [account = accounts, other = account] = named.map((key) => parseAccount(row[key]).join(":"));
  if (account !== other)
    throw new InvalidInputError("account_path", account_path, `it disagrees with accounts, which is ${account}`);
  const [isCredit, isDebit] = [credit, debit].map(
    (amount) => readAmount(amount).sign !== 0 || !readAmount(amount).readable,
  );
  if (isCredit && isDebit)
    throw new InvalidInputError("line", { credit, debit }, "one of its credit and debit must be 0");

  const defaults: Fields = {};
  for (const key of origin ? Object.keys(extras) : [])
    extras[key] = layout.lineFields.afterEdit(key, origin!.line.custom, origin!.row[key], row[key]);
  for (const key of Object.keys(extras).filter(isAsShown)) {
    // What was not edited goes back to what was given, before it was cast.
    const { meta, custom, defaults: filled } = origin!.line;
    if (key !== "meta" && !(key in custom)) defaults[key] = filled?.[key];
    extras[key] = key === "meta" ? meta : custom[key];
  }
  const ownMemo = isAsShown("memo") ? origin!.line.memo : memo;
  const line = parseLine(layout, entry.book, isCredit ? "credit" : "debit", account, isCredit ? credit : debit, {
    ...extras,
    memo: ownMemo,
  });
  return { ...line, defaults };
}
