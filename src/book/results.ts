import type { Types } from "mongoose";
import type { Flatten } from "../infer/plain.js";
import type { JournalRow, Row } from "../infer/rows.js";
import type { Shape } from "../infer/shape.js";
import type { CommitOptions } from "./options.js";

/** What a committed journal can do, as in `await journal.void("Typo")`. */
export interface JournalMethods<S extends Shape> {
  /** The journal that this one voids or follows. Only its lines store it. */
  readonly _original_journal?: Types.ObjectId;
  /** The stored fields alone. */
  toObject(): JournalRow<S>;
  /** The same as `book.void(journal._id, reason, options)`. */
  void(reason?: string, options?: CommitOptions): Promise<Journal<S>>;
}

/** What `await entry.commit()` resolves to. */
export type Journal<S extends Shape> = JournalRow<S> & JournalMethods<S>;

/** What `await entry.hold()` resolves to. */
export interface Hold<S extends Shape> {
  _id: Types.ObjectId;
  book: string;
  memo: string;
  /** As stored: a hold that has expired still says `"open"`. */
  status: "open" | "captured" | "released";
  expiresAt: Date | null;
  lines: Flatten<Omit<Row<S>, "_id" | "_journal">>[];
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
