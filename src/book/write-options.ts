import mongoose, { type ClientSession } from "mongoose";
import { type Ignoring, parseIgnoring } from "../rules/limits/ignoring.js";
import type { Layout } from "../schemas/layout.js";
import { databaseOf } from "../storage/connection.js";
import { isCallersTransaction, publicCall, sessionFor } from "../storage/session.js";
import {
  IdempotencyConflictError,
  InvalidInputError,
  type MediciError,
  notSaved,
  ReplicaSetRequiredError,
} from "../values/errors/index.js";
import { parseName } from "../values/names.js";
import { type CallName, parseOptions, parseSignal } from "../values/options.js";
import type { Fields } from "../values/plain.js";
import { Cancellation } from "../writing/cancellation.js";
import { parseKey } from "../writing/keys.js";
import type { Answer, Lock, Request, Stored } from "../writing/request.js";
import { submit } from "../writing/submit.js";
import { counted } from "./backlog.js";
import type { LedgerState } from "./settings.js";

export function parseLocks(book: string, accounts: unknown): Lock[] {
  if (!Array.isArray(accounts))
    throw new InvalidInputError("writelockAccounts", accounts, "expected an array of accounts");
  return accounts.map((account) => ({ book, account: parseName("account", account) }));
}

/** One write's options, as they were at its call. */
export class WriteOptions {
  readonly given: Fields;
  readonly session: ClientSession | undefined;
  readonly cancellation: Cancellation | undefined;
  private readonly ignoring: Ignoring;

  constructor(
    readonly layout: Layout,
    name: CallName,
    options: unknown,
  ) {
    this.given = parseOptions(layout, name, options);
    this.session = sessionFor(layout, this.given.session, "write");
    const signal = parseSignal(name, this.given);
    this.cancellation = signal && new Cancellation(signal);
    this.ignoring = parseIgnoring(layout, this.given.ignoreLimits);
  }

  /** The locks that `writelockAccounts` asks for, given the lines of an entry. */
  locksFor(book: string, lines: readonly { accounts: string }[]): Lock[] {
    const wanted = this.given.writelockAccounts;
    // A lock lasts as long as the caller's transaction, so without a session there is nothing to take.
    if (!this.session || wanted === undefined || wanted === null) return [];
    const accounts = lines.map((line) => line.accounts);
    return parseLocks(
      book,
      wanted instanceof RegExp ? accounts.filter((account) => account.search(wanted) >= 0) : wanted,
    );
  }

  /** `content` is what makes two such writes the same to an idempotency key. Keys store it, so it must never change. */
  submit<T extends Stored>(request: Request<T>, content?: () => unknown): Promise<Answer<T>> {
    request.key = content && parseKey(this.given.idempotencyKey, content);
    request.ignoring = this.ignoring;
    request.session = this.session;
    request.cancellation = this.cancellation;
    return submit(this.layout, request);
  }

  /**
   * For a write with a key that has failed validation. An earlier call may have stored the same under older rules, and
   * then this resolves to that. Otherwise it rejects with the `invalid` error.
   */
  async findRepeat<T extends Stored>(
    request: Request<T>,
    content: () => unknown,
    invalid: MediciError,
  ): Promise<Answer<T>> {
    const refuse = (): never => {
      throw invalid;
    };
    // An app that has not connected, as in its unit tests, does not wait to hear that its input is wrong.
    const { connection } = this.layout;
    if (!databaseOf(connection) && connection.readyState !== mongoose.ConnectionStates.connecting) refuse();
    let submitted: Promise<Answer<T>>;
    try {
      submitted = this.submit<T>({ ...request, needs: undefined, plan: refuse }, content);
    } catch {
      return refuse();
    }
    return submitted.catch((error: unknown) =>
      error instanceof IdempotencyConflictError || error instanceof ReplicaSetRequiredError
        ? refuse()
        : Promise.reject(error),
    );
  }
}

/** Runs a public call that posts something. `work` must reject, and not throw. */
export function posting<T>(
  state: LedgerState,
  name: CallName,
  book: string | undefined,
  options: unknown,
  work: (write: WriteOptions) => Promise<T>,
): Promise<T> {
  const prepare = (): WriteOptions => new WriteOptions(state.layout, name, options);
  return publicCall(name, book, prepare, (write) => {
    const { session, cancellation } = write;
    const run = (): Promise<T> => cancellation?.run(() => work(write)) ?? work(write);
    if (session?.hasEnded && !isCallersTransaction(session))
      throw notSaved(new mongoose.mongo.MongoExpiredSessionError());
    return session ? run() : counted(state, run);
  });
}
