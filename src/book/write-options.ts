import type { ClientSession } from "mongoose";
import { sessionFor } from "../storage/session.js";
import { InvalidInputError } from "../values/errors/index.js";
import type { Lock } from "../writing/request.js";
import type { Layout } from "../schemas/layout.js";
import { parseName } from "../values/names.js";
import { type Fields, parseFields } from "../values/plain.js";

export function parseLocks(book: string, accounts: unknown): Lock[] {
  if (!Array.isArray(accounts))
    throw new InvalidInputError("writelockAccounts", accounts, "expected an array of accounts");
  return accounts.map((account) => ({ book, account: parseName("account", account) }));
}

export interface WriteOptions {
  given: Fields;
  session: ClientSession | undefined;
  /** The locks that `writelockAccounts` asks for, given the accounts of an entry. */
  locksFor(book: string, accounts: string[]): Lock[];
}

/** Call it before any `await`, while the caller's ambient session is surely in reach. */
export function parseWriteOptions(layout: Layout, options: unknown): WriteOptions {
  const given = parseFields("options", options ?? {});
  const session = sessionFor(layout, given.session);
  const wanted = given.writelockAccounts;
  const locksFor = (book: string, accounts: string[]): Lock[] => {
    // A lock lasts as long as the caller's transaction, so without a session there is nothing to take.
    if (!session || wanted === undefined || wanted === null) return [];
    return parseLocks(
      book,
      wanted instanceof RegExp ? accounts.filter((account) => account.search(wanted) >= 0) : wanted,
    );
  };
  return { given, session, locksFor };
}
