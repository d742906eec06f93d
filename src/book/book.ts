import { inTurn } from "../storage/session.js";
import { readyStore } from "../storage/setup.js";
import { openStore } from "../storage/store.js";
import { parseMemo } from "../writing/drafts/line.js";
import { parseKey } from "../writing/keys.js";
import { writeLocks } from "../writing/locks.js";
import { captureRequest, releaseRequest, voidRequest } from "../writing/requests.js";
import { submit } from "../writing/submit.js";
import { Call } from "../reading/call.js";
import { available, listHolds, presentHold } from "../reading/holds.js";
import { balance, journalWithLines, ledger, listAccounts, page, stream } from "../reading/reads.js";
import { balanceSheet, incomeStatement } from "../reading/reports/financial.js";
import { statement } from "../reading/reports/statement.js";
import { trialBalance } from "../reading/reports/trial-balance.js";
import type { StoredHold } from "../storage/documents.js";
import type { Layout } from "../schemas/layout.js";
import { rebuild } from "../storage/totals/index.js";
import { parseId } from "../values/ids.js";
import { type Fields, parseCount, parseFields } from "../values/plain.js";
import { verify } from "../reading/verify/verify.js";
import type { ProgressOptions } from "./options.js";
import type { VerifyReport } from "../reading/verify/problems.js";
import { Entry } from "./entry.js";
import { journalOf } from "./journal.js";
import { LEDGER, type LedgerState, type Owner, parseSettings } from "./settings.js";
import { parseLocks, parseWriteOptions } from "./write-options.js";

/** Implements `TypedBook`, which documents it. Arguments are `unknown` here because JavaScript may pass anything. */
export class LedgerBook implements Owner {
  declare readonly name: string;
  declare readonly precision: number;
  declare readonly maxAccountPath: number;
  declare readonly balanceSnapshotSec: number;
  declare readonly expireBalanceSnapshotSec: number;
  declare readonly [LEDGER]: LedgerState;

  constructor(state: LedgerState, name: unknown, options?: unknown) {
    Object.assign(this, parseSettings(state.layout, name, parseFields("options", options ?? {})));
    Object.defineProperty(this, LEDGER, { value: state });
  }

  get #layout(): Layout {
    return this[LEDGER].layout;
  }

  #call(options: unknown): Call {
    return new Call(this.#layout, this, options);
  }

  entry(memo: unknown, date?: unknown, originalJournal?: unknown): Entry {
    return new Entry(this, memo, date, originalJournal);
  }

  async void(id: unknown, reason?: unknown, options?: unknown, useOriginalDate?: unknown): Promise<Fields> {
    const { given, session, locksFor } = parseWriteOptions(this.#layout, options);
    const original = parseId("journal id", id);
    const terms = {
      reason: reason ? parseMemo("reason", reason) : undefined,
      useOriginalDate: Boolean(useOriginalDate),
    };
    const key = parseKey(given.idempotencyKey, () => [
      "void",
      String(original),
      terms.reason ?? null,
      terms.useOriginalDate,
    ]);
    const request = voidRequest(this, original, terms, key, (accounts) => locksFor(this.name, accounts));
    return journalOf(this, (await submit(this.#layout, session, request))[0]!, original);
  }

  async capture(id: unknown, options?: unknown): Promise<Fields> {
    const { given, session } = parseWriteOptions(this.#layout, options);
    const request = captureRequest(this, parseId("hold id", id), given.amount);
    return journalOf(this, (await submit(this.#layout, session, request, "A hold"))[0]!);
  }

  async release(id: unknown, options?: unknown): Promise<Fields> {
    const { session } = parseWriteOptions(this.#layout, options);
    const [hold] = await submit(this.#layout, session, releaseRequest(this, parseId("hold id", id)), "A hold");
    return presentHold(this.#layout, hold as StoredHold);
  }

  async writelockAccounts(accounts: unknown, options?: unknown): Promise<this> {
    const { session } = parseWriteOptions(this.#layout, options);
    const locks = parseLocks(this.name, accounts);
    const context = { store: await readyStore(this.#layout, session), session };
    await (session ? inTurn(session, () => writeLocks(context, locks)) : writeLocks(context, locks));
    return this;
  }

  async balance(query: unknown, options?: unknown): Promise<Fields> {
    return balance(this.#call(options), query);
  }

  async ledger(query: unknown, options?: unknown): Promise<Fields> {
    return ledger(this.#call(Array.isArray(options) ? { populate: options } : options), query);
  }

  async listAccounts(options?: unknown): Promise<string[]> {
    return listAccounts(this.#call(options));
  }

  async available(query: unknown, options?: unknown): Promise<Fields> {
    return available(this.#call(options), query);
  }

  async listHolds(query?: unknown, options?: unknown): Promise<Fields[]> {
    return listHolds(this.#call(options), query);
  }

  async page(query: unknown, options: unknown): Promise<Fields> {
    return page(this.#call(options), query);
  }

  stream(query: unknown, options?: unknown): AsyncIterable<Fields> {
    return stream(this.#call(options), query);
  }

  async journal(id: unknown, options?: unknown): Promise<Fields | null> {
    return journalWithLines(this.#call(options), id);
  }

  async statement(query: unknown, options?: unknown): Promise<Fields> {
    return statement(this.#call(options), query);
  }

  async trialBalance(query?: unknown, options?: unknown): Promise<Fields> {
    return trialBalance(this.#call(options), query);
  }

  async balanceSheet(query?: unknown, options?: unknown): Promise<Fields> {
    return balanceSheet(this.#call(options), query);
  }

  async incomeStatement(query?: unknown, options?: unknown): Promise<Fields> {
    return incomeStatement(this.#call(options), query);
  }

  async verify({
    maxProblems = 10_000,
    onProgress,
  }: ProgressOptions & { maxProblems?: unknown } = {}): Promise<VerifyReport> {
    const most = parseCount("maxProblems", maxProblems, 1);
    return verify(await openStore(this.#layout), this, most, onProgress);
  }

  async rebuild({ onProgress }: ProgressOptions = {}): Promise<void> {
    await rebuild(await readyStore(this.#layout), this, onProgress);
  }
}
