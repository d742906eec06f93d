import type { GroupRow } from "../infer/groups.js";
import type { RowQuery } from "../infer/arguments.js";
import type { VerifyReport } from "../infer/problems.js";
import type * as Result from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { accountsOf, accountTerms } from "../reading/accounts.js";
import { balance } from "../reading/balance.js";
import { Call } from "../reading/call.js";
import { filter } from "../reading/filter.js";
import { balances } from "../reading/groups/balances.js";
import { holds } from "../reading/hold-pages.js";
import { available, findHold, listHolds } from "../reading/holds.js";
import { journals, journalWithLines } from "../reading/journals.js";
import { ledger, page, stream } from "../reading/pages.js";
import { reconcile } from "../reading/reconcile.js";
import { refundable } from "../reading/refundable.js";
import { balanceSheet, incomeStatement } from "../reading/reports/financial.js";
import { statement } from "../reading/reports/statement.js";
import { trialBalance } from "../reading/reports/trial-balance.js";
import type { AnyRow } from "../reading/rows.js";
import { parseChecks, verify } from "../reading/verify/verify.js";
import { watch } from "../reading/watch.js";
import { listClosings } from "../rules/closings/closings.js";
import { parseTextQuery } from "../storage/query/text.js";
import { readyStore } from "../storage/setup.js";
import { openStore } from "../storage/store.js";
import { rebuild } from "../storage/totals/index.js";
import type { Amount } from "../values/amounts/money.js";
import { type CallName, parseCallback, parseOptions } from "../values/options.js";
import { Entry } from "./entry.js";
import type { AnyJournal } from "./journal.js";
import { LEDGER, type LedgerState, type Owner, parseSettings } from "./settings.js";
import type { TypedBook } from "./typed-book.js";
import * as writes from "./writes.js";

type Any = WidestShape;

/** `TypedBook` documents it. Arguments are `unknown` here because JavaScript may pass anything. */
export class LedgerBook implements TypedBook<Any>, Owner {
  declare readonly name: string;
  declare readonly precision: number;
  declare readonly maxAccountPath: number;
  declare readonly balanceSnapshotSec: number;
  declare readonly expireBalanceSnapshotSec: number;
  declare readonly [LEDGER]: LedgerState;

  constructor(state: LedgerState, name: unknown, options?: unknown) {
    Object.assign(this, parseSettings(state.layout, name, parseOptions(state.layout, "Book", options)));
    Object.defineProperty(this, LEDGER, { value: state });
  }

  #call(options: unknown, name: CallName = "read"): Call {
    return new Call(this[LEDGER].layout, this, name, options);
  }

  entry(memo: unknown, date?: unknown, originalJournal?: unknown): Entry {
    return new Entry(this, memo, date, originalJournal);
  }

  void(id: unknown, reason?: unknown, options?: unknown, useOriginalDate?: unknown): Promise<AnyJournal> {
    return writes.voidEntry(this, id, reason, options, useOriginalDate);
  }

  refund(id: unknown, options: unknown): Promise<AnyJournal> {
    return writes.refund(this, id, options);
  }

  capture(id: unknown, options?: unknown): Promise<AnyJournal> {
    return writes.capture(this, id, options);
  }

  adjustHold(id: unknown, options: unknown): Promise<Result.Hold<Any>> {
    return writes.adjustHold(this, id, options);
  }

  release(id: unknown, options?: unknown): Promise<Result.Hold<Any>> {
    return writes.release(this, id, options);
  }

  setAccount(account: unknown, terms: unknown, options?: unknown): Promise<Result.AccountTerms> {
    return writes.setAccount(this, account, terms, options);
  }

  async writelockAccounts(accounts: unknown, options?: unknown): Promise<this> {
    await writes.writelockAccounts(this, accounts, options);
    return this;
  }

  close(through: unknown, options?: unknown): Promise<Result.Closing> {
    return writes.close(this, through, options);
  }

  reopen(reason: unknown, options?: unknown): Promise<Result.Closing> {
    return writes.reopen(this, reason, options);
  }

  async closings(options?: unknown): Promise<Result.Closing[]> {
    return this.#call(options).read((view) => listClosings(view, this.name));
  }

  async balance(query: unknown, options?: unknown): Promise<{ balance: Amount; notes: number }> {
    return balance(this.#call(options), query);
  }

  async balances(query: unknown, options?: unknown): Promise<GroupRow<Any, string, undefined, never>[]> {
    return balances(this.#call(options, "balances"), query);
  }

  async ledger(query: unknown, options?: unknown): Promise<{ results: AnyRow[]; total: number }> {
    return ledger(this.#call(Array.isArray(options) ? { populate: options } : options, "ledger"), query);
  }

  async listAccounts(options?: unknown): Promise<string[]> {
    return this.#call(options).read((view) => accountsOf(view, this.name));
  }

  async account(account: unknown, options?: unknown): Promise<Result.AccountTerms> {
    return accountTerms(this.#call(options), account);
  }

  async available(query: unknown, options?: unknown): Promise<Record<"posted" | "held" | "available", Amount>> {
    return available(this.#call(options), query);
  }

  async listHolds(query?: unknown, options?: unknown): Promise<Result.Hold<Any>[]> {
    return listHolds(this.#call(options, "listHolds"), query);
  }

  async findHold(id: unknown, options?: unknown): Promise<Result.FoundHold<Any> | null> {
    return findHold(this.#call(options), id);
  }

  async holds(query: unknown, options: unknown): Promise<Result.Page<Result.FoundHold<Any>>> {
    return holds(this.#call(options, "holds"), query);
  }

  async refundable(id: unknown, options?: unknown): Promise<Result.Refundable<Amount>> {
    return refundable(this.#call(options), id);
  }

  async page(query: unknown, options: unknown): Promise<Result.Page<AnyRow>> {
    return page(this.#call(options, "page"), query);
  }

  stream(query: unknown, options?: unknown): AsyncIterable<AnyRow> {
    return stream(this.#call(options, "stream"), query);
  }

  watch(options?: unknown): AsyncIterable<Result.WatchedEntry<Any>> {
    return watch(this.#call(options, "watch"));
  }

  async journal(id: unknown, options?: unknown): Promise<Result.JournalWithLines<Any> | null> {
    return journalWithLines(this.#call(options, "journal"), id);
  }

  async journals(query: unknown, options: unknown): Promise<Result.Page<Result.JournalWithLines<Any>>> {
    return journals(this.#call(options, "journals"), query);
  }

  async statement(query: unknown, options?: unknown): Promise<Result.Statement<Any>> {
    return statement(this.#call(options, "statement"), query);
  }

  async trialBalance(query?: unknown, options?: unknown): Promise<Result.TrialBalance<Amount>> {
    return trialBalance(this.#call(options, "trialBalance"), query);
  }

  async balanceSheet(query?: unknown, options?: unknown): Promise<Result.BalanceSheet<Amount>> {
    return balanceSheet(this.#call(options, "balanceSheet"), query);
  }

  async incomeStatement(query?: unknown, options?: unknown): Promise<Result.IncomeStatement<Amount>> {
    return incomeStatement(this.#call(options, "incomeStatement"), query);
  }

  async reconcile(query: unknown, records: unknown, options: unknown): Promise<Result.Reconciliation<Amount>> {
    return reconcile(this.#call(options, "reconcile"), query, records);
  }

  parseQuery(params: unknown): Promise<RowQuery<Any>> {
    return parseTextQuery(this[LEDGER].layout, this, params);
  }

  async filter(query: unknown, options?: unknown): Promise<{ book: string; [path: string]: unknown }> {
    return filter(this.#call(options), query);
  }

  async verify(options?: unknown): Promise<VerifyReport> {
    const { layout } = this[LEDGER];
    const checks = parseChecks(parseOptions(layout, "verify", options));
    return verify(await openStore(layout), this, checks);
  }

  async rebuild(options?: unknown): Promise<void> {
    const { layout } = this[LEDGER];
    const onProgress = parseCallback("onProgress", parseOptions(layout, "rebuild", options).onProgress);
    await rebuild(await readyStore(layout), this, onProgress);
  }
}
