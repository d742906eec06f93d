// What `debit` and `credit` can check at once. Casting and validation may be asynchronous, and wait for the commit.
import { parseAccount } from "../../values/accounts.js";
import { readAmount, type StoredAmount } from "../../values/amounts/money.js";
import { InvalidAccountPathLengthError, InvalidInputError } from "../../values/errors/index.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import { type Fields, isPlainObject, parseFields, refuseOtherKeys, snapshot } from "../../values/plain.js";
import { checkKey } from "../../values/storable.js";

/** A line's extras, each routed to where it is stored. */
export interface Routed {
  /** Null only on the default ledger, as Medici stores it. */
  memo: string | null | undefined;
  custom: Fields;
  meta: Fields;
  /** The aliases that the caller used, for the paths of issues. */
  aliases?: string[];
}

/** A line as the caller gave it. */
export interface GivenLine extends Routed {
  side: "credit" | "debit";
  path: string[];
  amount: StoredAmount;
  currency: string | undefined;
  /** Defaults that `entry.transactions` has shown, and so are those to store. */
  defaults?: Fields;
  /** For a line of a draw or a drain: which of its lines this is. */
  draw?: { kind: "draw" | "drain"; position: number };
}

export function parseMemo(field: string, memo: unknown): string {
  if (typeof memo === "string" || typeof memo === "number") return String(memo);
  throw new InvalidInputError(field, memo, "expected text");
}

function addMeta(meta: Fields, key: string, value: unknown): void {
  checkKey(key);
  if (key === "" || key.includes("."))
    throw new InvalidInputError("key", key, "a meta key cannot be empty or hold a dot");
  if (key === "_seq" || key === "_refunded_line") throw new InvalidInputError("key", key, "it is reserved");
  if (value !== undefined) meta[key] = snapshot(value, key, 1);
}

export function routeExtras<T extends Routed>(layout: Layout, extras: Fields, routed: T): T {
  for (const key of Object.keys(extras)) {
    const value = extras[key];
    if (value === undefined || key === "timestamp" || (key === "currency" && layout.money.currencies)) continue;
    if (key === "memo") routed.memo = value !== null ? parseMemo(key, value) : layout.isDefault ? null : undefined;
    else if (key === "meta") {
      if (value !== null && !isPlainObject(value)) throw new InvalidInputError(key, value, "expected an object");
      for (const [name, inner] of Object.entries(value ?? {})) addMeta(routed.meta, name, inner);
    } else if (CORE_LINE_KEYS.has(key))
      throw new InvalidInputError("key", key, "it is a core field, which the ledger sets");
    else if (layout.lineFields.takes(key)) {
      layout.lineFields.place(routed.custom, key, snapshot(value, key, 1));
      if (layout.lineFields.pathOf(key) !== key) (routed.aliases ??= []).push(key);
    } else addMeta(routed.meta, key, value);
  }
  return routed;
}

/** Puts the argument of `entry.set` into a copy of a journal's custom fields. */
export function withJournalFields({ journalFields }: Layout, custom: Fields, fields: unknown): Fields {
  const given = snapshot({ ...parseFields("journal fields", fields) }, "journal") as Fields;
  const unknown = Object.keys(given).find((key) => !journalFields.takes(key));
  if (unknown !== undefined) throw new InvalidInputError("key", unknown, "it is no custom field of the journal");
  const placed = { ...custom };
  for (const [key, value] of Object.entries(given)) journalFields.place(placed, key, value);
  return placed;
}

export function refuseNegative(amount: unknown, why: string): void {
  if (readAmount(amount).sign < 0) throw new InvalidInputError("amount", amount, `it is below zero, and ${why}`);
}

export function parseLine(
  layout: Layout,
  book: BookSettings,
  side: GivenLine["side"],
  account: unknown,
  amount: unknown,
  given: unknown,
): GivenLine {
  const path = parseAccount(account);
  layout.chart?.checkPostable(path.join(":"));
  if (path.length > book.maxAccountPath) {
    throw new InvalidAccountPathLengthError(
      `Account path is too deep (maximum ${book.maxAccountPath})`,
      400,
      path.join(":"),
    );
  }
  const extras = parseFields("extras", given ?? {});
  const { money } = layout;
  const currency = money.currencies && money.parseCurrency(extras.currency);
  const stored = money.parse(amount, { precision: book.precision, currency });
  if (!layout.negativeAmounts) refuseNegative(amount, "this ledger has negativeAmounts: false");
  return routeExtras(layout, extras, { side, path, amount: stored, currency, memo: undefined, custom: {}, meta: {} });
}

/** The two lines of `entry.transfer`. */
export function parseTransfer(
  layout: Layout,
  book: BookSettings,
  accounts: unknown,
  amount: unknown,
  extras: unknown,
): GivenLine[] {
  const { debit, credit, ...others } = parseFields("accounts of the transfer", accounts);
  refuseOtherKeys("key", others, "a transfer takes debit and credit");
  const lines = [
    parseLine(layout, book, "debit", debit, amount, extras),
    parseLine(layout, book, "credit", credit, amount, extras),
  ];
  refuseNegative(amount, "a transfer goes one way only");
  return lines;
}
