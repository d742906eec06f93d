// What calls resolve to.
import type { Types } from "mongoose";
import type { AccountType } from "../schemas/chart.js";
import type { Ignorable } from "../schemas/journal.js";
import type { Explicit, Flatten } from "./plain.js";
import type { HeldRow, JournalRow, Populatable, PopulatedJournal, PopulatedRow, Row } from "./rows.js";
import type { IsWidest, Shape } from "./shape.js";

/** What `await book.ledger(query)` resolves to. `T` is the row type that a program written for Medici may give. */
export interface Rows<S extends Shape, P = never, T = never, Unsure = never> {
  results: (IsWidest<S> extends true ? Row<S> : [T] extends [never] ? PopulatedRow<S, P, Unsure> : Explicit<T>)[];
  total: number;
}

/** What `await book.page(query, { limit })` resolves to. `next` is null on the last page. */
export interface Page<T> {
  results: T[];
  next: string | null;
}

/** What `await book.journal(id)` resolves to. */
export type JournalWithLines<S extends Shape, P = never, Unsure = never> = Flatten<
  PopulatedJournal<S, P, Unsure> & {
    lines: (IsWidest<S> extends true ? Row<S> : PopulatedRow<S, Extract<P, Populatable<S>>, Unsure>)[];
  }
>;

/** What `for await (const { journal, lines, cursor } of book.watch())` yields. */
export interface WatchedEntry<S extends Shape> {
  journal: JournalRow<S>;
  lines: Row<S>[];
  /** Give it as `after`, to go on from the next entry. */
  cursor: string;
}

/** What `await book.findHold(id)` resolves to. Its `status` can also be `"expired"`. */
export interface FoundHold<S extends Shape> extends Omit<Hold<S>, "status"> {
  status: Hold<S>["status"] | "expired";
  /** The custom fields that its entry was given with `set`. */
  journal: S["journal"];
  /** The journals that its captures posted, in order. */
  captures: Types.ObjectId[];
  createdAt: Date;
}

/** What `await book.refundable(id)` resolves to: what is left of the entry's debits in all, and of each line. */
export interface Refundable<Amount> {
  amount: Amount;
  lines: { _id: Types.ObjectId; account: string; amount: Amount }[];
}

/** An account's `min` or `max` as it is in force: in a ledger with currencies, one for each that has any. */
export type BoundInForce<Amount, Currency extends string> =
  | (string extends Currency ? Amount : never)
  | ([Currency] extends [never] ? Amount : { [Code in Currency]?: Amount })
  | null;

/** What `await book.account("Wallets:42")` resolves to. */
export interface AccountTerms<Amount = number | string, Currency extends string = string> {
  account: string;
  type: AccountType;
  min: BoundInForce<Amount, Currency>;
  max: BoundInForce<Amount, Currency>;
  /** Present if the account's rule has caps, with each period that it names. */
  caps?: { [Period in "day" | "week" | "month" | "year"]?: BoundInForce<Amount, Currency> };
  status: "open" | "frozen" | "closed";
}

/** What `await book.close("2026-09")` resolves to. */
export interface Closing {
  /** The last instant of the closed period. */
  through: Date;
  /** A SHA-256 of the period's lines and the seal before it, in hex. */
  seal: string;
  /** How many lines the period has. */
  lines: number;
  closedAt: Date;
  /** Present once it has been taken back. */
  reopened?: { at: Date; reason: string };
}

/** What `await entry.hold()` resolves to. */
export interface Hold<S extends Shape> {
  _id: Types.ObjectId;
  book: string;
  memo: string;
  /** A repeat of `hold()` gives `"expired"` once the hold has expired. Only the type of `findHold` includes that. */
  status: "open" | "captured" | "released";
  expiresAt: Date | null;
  lines: HeldRow<S>[];
  /** The limits that a list in `ignoreLimits` has let it past, when it was placed or adjusted. */
  _ignored?: Ignorable[];
}

/** What `await book.statement(query)` resolves to. Balances are credits minus debits. */
export interface Statement<S extends Shape> {
  /** The balance before the first of `lines`. */
  opening: S["amount"];
  lines: Flatten<Row<S> & { balance: S["amount"] }>[];
  /** The balance after the last of `lines`. */
  closing: S["amount"];
  next: string | null;
}

/** What `await book.trialBalance()` resolves to. Each line of the book counts in one row. */
export interface TrialBalance<Amount> {
  rows: { account: string; debit: Amount; credit: Amount; balance: Amount }[];
  debit: Amount;
  credit: Amount;
}

/** An account in a report, such as `sheet.assets.accounts[0]`. Its balance includes its children's. */
export interface AccountNode<Amount> {
  account: string;
  balance: Amount;
  children: AccountNode<Amount>[];
}

/** The accounts of one type on their normal side, such as `sheet.assets`. */
export interface Section<Amount> {
  accounts: AccountNode<Amount>[];
  total: Amount;
}

/** What `await book.balanceSheet()` resolves to: assets equal liabilities, equity and unclassified together. */
export interface BalanceSheet<Amount> {
  assets: Section<Amount>;
  liabilities: Section<Amount>;
  /** Its `total` includes `earnings`, which is income less expenses. */
  equity: Section<Amount> & { earnings: Amount };
  /** Old accounts that the chart does not cover, as credits minus debits. */
  unclassified: Section<Amount>;
}

/** What `await book.incomeStatement({ start_date, end_date })` resolves to. */
export interface IncomeStatement<Amount> {
  income: Section<Amount>;
  expenses: Section<Amount>;
  netIncome: Amount;
  /** Old accounts that the chart does not cover, as credits minus debits. They are no part of `netIncome`. */
  unclassified: Section<Amount>;
}

/** What `await book.trialBalance(query, options)` resolves to, for its options `opening` and `value`. */
export type TrialBalanceWith<S extends Shape, Opening, Value> =
  IsWidest<S> extends true ? TrialBalance<S["amount"]> : ExtendedTrialBalance<S["amount"], Opening, Value>;

/** A trial balance. Its rows have `opening` and `closing` with the option `opening`, and it has `rounding` with `value`. */
export type ExtendedTrialBalance<Amount, Opening, Value> = [Opening | Value] extends [false]
  ? TrialBalance<Amount>
  : Flatten<
      Omit<TrialBalance<Amount>, "rows"> &
        Present<Value, { rounding: Amount }> & {
          rows: Flatten<
            TrialBalance<Amount>["rows"][number] & Present<Opening, Record<"opening" | "closing", Amount>>
          >[];
        }
    >;

/** What `await book.balanceSheet(query, options)` resolves to. It has `rounding` with the option `value`, and `equity` has `retained` and `current` if the ledger has a fiscal year. */
export type BalanceSheetWith<S extends Shape, Value> =
  IsWidest<S> extends true
    ? BalanceSheet<S["amount"]>
    : BalanceSheet<S["amount"]> &
        Present<Value, { rounding: S["amount"] }> &
        (S["hasFiscalYear"] extends true ? { equity: Record<"retained" | "current", S["amount"]> } : unknown);

/** Keys that a result has if an option is `true`. They are optional if the option is a `boolean`, and absent if it is `false`. */
export type Present<Flag, Keys> = [Flag] extends [true] ? Keys : true extends Flag ? Partial<Keys> : unknown;

/** What `await book.reconcile(query, records, { by })` resolves to. */
export interface Reconciliation<Amount> {
  /** How many references have the same sum on both sides. */
  matched: number;
  /** The other references, in order. A side that lacks one has `null`. */
  differences: { reference: string | null; ours: Amount | null; theirs: Amount | null }[];
  /** The total of each side. */
  ours: Amount;
  theirs: Amount;
}
