import { rebuild } from "../cache/index.js";
import type { RowQuery } from "../infer/arguments.js";
import type { GroupRow } from "../infer/groups.js";
import type { VerifyReport } from "../infer/problems.js";
import type { WidestShape } from "../infer/shape.js";
import { parseTextQuery } from "../queries/text.js";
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
import { publicCall } from "../storage/session.js";
import { readyStore } from "../storage/setup.js";
import { openStore } from "../storage/store.js";
import type { Amount } from "../values/amounts/money.js";
import { type CallName, optionsNameOf, parseCallback, parseOptions } from "../values/options.js";
import { traced, tracedIteration } from "../values/tracing.js";
import { Entry } from "./entry.js";
import type { AnyJournal } from "./journal.js";
import { LEDGER, type LedgerState, type Owner, parseSettings } from "./settings.js";
import type { TypedBook } from "./typed-book.js";
import { posting, WriteOptions } from "./write-options.js";
import type * as Result from "../infer/results.js";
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

  #call(method: string, options: unknown): Call {
    return new Call(this[LEDGER].layout, this, optionsNameOf(method), options);
  }

  #read<T>(method: keyof TypedBook<Any>, options: unknown, read: (call: Call) => Promise<T>): Promise<T> {
    const prepare = (): Call => this.#call(method, options);
    return publicCall(method, this.name, prepare, (call) => call.run(read));
  }

  #post<T>(method: CallName, options: unknown, work: (write: WriteOptions) => Promise<T>): Promise<T> {
    return posting(this[LEDGER], method, this.name, options, work);
  }

  /** Runs a write that posts nothing, and so waits in no queue. */
  #write<T>(method: CallName, options: unknown, work: (write: WriteOptions) => Promise<T>): Promise<T> {
    return publicCall(method, this.name, () => new WriteOptions(this[LEDGER].layout, method, options), work);
  }

  entry(memo: unknown, date?: unknown, originalJournal?: unknown): Entry {
    return new Entry(this, memo, date, originalJournal);
  }

  void(id: unknown, reason?: unknown, options?: unknown, useOriginalDate?: unknown): Promise<AnyJournal> {
    return this.#post("void", options, (write) => writes.voidEntry(this, write, id, reason, useOriginalDate));
  }

  refund(id: unknown, options: unknown): Promise<AnyJournal> {
    return this.#post("refund", options, (write) => writes.refund(this, write, id));
  }

  capture(id: unknown, options?: unknown): Promise<AnyJournal> {
    return this.#post("capture", options, (write) => writes.capture(this, write, id));
  }

  adjustHold(id: unknown, options: unknown): Promise<Result.Hold<Any>> {
    return this.#post("adjustHold", options, (write) => writes.adjustHold(this, write, id));
  }

  release(id: unknown, options?: unknown): Promise<Result.Hold<Any>> {
    return this.#post("release", options, (write) => writes.release(this, write, id));
  }

  setAccount(account: unknown, terms: unknown, options?: unknown): Promise<Result.AccountTerms> {
    // The session may be given among the terms. Anything but an object of options is left to be refused.
    const { session } = (terms ?? {}) as { session?: unknown };
    const all =
      typeof (options ?? {}) === "object" && !Array.isArray(options) && session !== undefined
        ? { session, ...(options as object) }
        : options;
    return this.#post("setAccount", all, (write) => writes.setAccount(this, write, account, terms));
  }

  writelockAccounts(accounts: unknown, options?: unknown): Promise<this> {
    return this.#write("writelockAccounts", options, (write) =>
      writes.writelockAccounts(this, write, accounts).then(() => this),
    );
  }

  close(through: unknown, options?: unknown): Promise<Result.Closing> {
    return this.#write("close", options, (write) => writes.close(this, write, through));
  }

  reopen(reason: unknown, options?: unknown): Promise<Result.Closing> {
    return this.#write("reopen", options, (write) => writes.reopen(this, write, reason));
  }

  closings(options?: unknown): Promise<Result.Closing[]> {
    return this.#read("closings", options, (call) => call.read((view) => listClosings(view, this.name)));
  }

  balance(query: unknown, options?: unknown): Promise<{ balance: Amount; notes: number }> {
    return this.#read("balance", options, (call) => balance(call, query));
  }

  balances(query: unknown, options?: unknown): Promise<GroupRow<Any, string, undefined, never>[]> {
    return this.#read("balances", options, (call) => balances(call, query));
  }

  ledger(query: unknown, options?: unknown): Promise<{ results: AnyRow[]; total: number }> {
    const given = Array.isArray(options) ? { populate: options } : options;
    return this.#read("ledger", given, (call) => ledger(call, query));
  }

  listAccounts(options?: unknown): Promise<string[]> {
    return this.#read("listAccounts", options, (call) => call.read((view) => accountsOf(view, this.name)));
  }

  account(account: unknown, options?: unknown): Promise<Result.AccountTerms> {
    return this.#read("account", options, (call) => accountTerms(call, account));
  }

  available(query: unknown, options?: unknown): Promise<Record<"posted" | "held" | "available", Amount>> {
    return this.#read("available", options, (call) => available(call, query));
  }

  listHolds(query?: unknown, options?: unknown): Promise<Result.Hold<Any>[]> {
    return this.#read("listHolds", options, (call) => listHolds(call, query));
  }

  findHold(id: unknown, options?: unknown): Promise<Result.FoundHold<Any> | null> {
    return this.#read("findHold", options, (call) => findHold(call, id));
  }

  holds(query: unknown, options: unknown): Promise<Result.Page<Result.FoundHold<Any>>> {
    return this.#read("holds", options, (call) => holds(call, query));
  }

  refundable(id: unknown, options?: unknown): Promise<Result.Refundable<Amount>> {
    return this.#read("refundable", options, (call) => refundable(call, id));
  }

  page(query: unknown, options: unknown): Promise<Result.Page<AnyRow>> {
    return this.#read("page", options, (call) => page(call, query));
  }

  stream(query: unknown, options?: unknown): AsyncIterable<AnyRow> {
    return tracedIteration("stream", this.name, stream(this.#call("stream", options), query));
  }

  watch(options?: unknown): AsyncIterable<Result.WatchedEntry<Any>> {
    return tracedIteration("watch", this.name, watch(this.#call("watch", options)));
  }

  journal(id: unknown, options?: unknown): Promise<Result.JournalWithLines<Any> | null> {
    return this.#read("journal", options, (call) => journalWithLines(call, id));
  }

  journals(query: unknown, options: unknown): Promise<Result.Page<Result.JournalWithLines<Any>>> {
    return this.#read("journals", options, (call) => journals(call, query));
  }

  statement(query: unknown, options?: unknown): Promise<Result.Statement<Any>> {
    return this.#read("statement", options, (call) => statement(call, query));
  }

  trialBalance(query?: unknown, options?: unknown): Promise<Result.TrialBalance<Amount>> {
    return this.#read("trialBalance", options, (call) => trialBalance(call, query));
  }

  balanceSheet(query?: unknown, options?: unknown): Promise<Result.BalanceSheet<Amount>> {
    return this.#read("balanceSheet", options, (call) => balanceSheet(call, query));
  }

  incomeStatement(query?: unknown, options?: unknown): Promise<Result.IncomeStatement<Amount>> {
    return this.#read("incomeStatement", options, (call) => incomeStatement(call, query));
  }

  reconcile(query: unknown, records: unknown, options: unknown): Promise<Result.Reconciliation<Amount>> {
    return this.#read("reconcile", options, (call) => reconcile(call, query, records));
  }

  parseQuery(params: unknown): Promise<RowQuery<Any>> {
    return parseTextQuery(this[LEDGER].layout, this, params);
  }

  filter(query: unknown, options?: unknown): Promise<{ book: string; [path: string]: unknown }> {
    return this.#read("filter", options, (call) => filter(call, query));
  }

  verify(options?: unknown): Promise<VerifyReport> {
    return traced("verify", this.name, async () => {
      const { layout } = this[LEDGER];
      const checks = parseChecks(parseOptions(layout, "verify", options));
      return verify(await openStore(layout), this, checks);
    });
  }

  rebuild(options?: unknown): Promise<void> {
    return traced("rebuild", this.name, async () => {
      const { layout } = this[LEDGER];
      const onProgress = parseCallback("onProgress", parseOptions(layout, "rebuild", options).onProgress);
      await rebuild(await readyStore(layout), this, onProgress);
    });
  }
}
