import { recordModelEdits } from "../cache/index.js";
import type { CapsOf, Noting } from "../infer/caps.js";
import type { AccountFaults, CheckedMeta, JournalNames, LineNames, NamesIn } from "../infer/faults.js";
import type { CheckedFields, LineSoFar, WithCallbacks } from "../infer/hints.js";
import type { Explicit } from "../infer/plain.js";
import type { RefModel } from "../infer/refs.js";
import type { Defined, MetaSchema, WidestShape } from "../infer/shape.js";
import { inJournal, parseAddedLater } from "../schemas/added-later.js";
import { type CheckedDefinition, checkNames, parseDefinition, parseRefs } from "../schemas/definition.js";
import { buildLayout, type Layout } from "../schemas/layout.js";
import { followTransactions, transactForApp } from "../storage/session.js";
import { createEverything, dropUndeclaredIndexes, readyStore, repeatSetUp } from "../storage/setup.js";
import { openStore, requireReplicaSet } from "../storage/store.js";
import { transactionOptions } from "../storage/transaction.js";
import { filledPattern } from "../values/accounts.js";
import { InvalidInputError } from "../values/errors/index.js";
import { faultInName } from "../values/names.js";
import { checkTransactionOptions, parseFlag, parseOptions } from "../values/options.js";
import { traced } from "../values/tracing.js";
import { LedgerBook } from "./book.js";
import { Entry } from "./entry.js";
import { DEFAULT_PRECISION, LEDGER, type LedgerState } from "./settings.js";
import type { Definition, Ledger } from "./typed-ledger.js";

/** A ledger of the widest shape. Mongoose types its models, and a setter gives the same ledger back. */
export interface Handle extends Omit<Ledger<WidestShape>, "models" | "setTransactionSchema" | "setJournalSchema"> {
  models: Record<keyof Ledger<WidestShape>["models"], Layout["tables"]["lines"]["model"]>;
  setTransactionSchema(source: unknown, collection?: string, options?: unknown): Handle;
  setJournalSchema(source: unknown, collection?: string, options?: unknown): Handle;
  setLockSchema(source: object, collection?: string): void;
}

function layoutOf(definition: CheckedDefinition): Layout {
  checkNames(definition);
  const layout = buildLayout(definition);
  recordModelEdits(layout);
  return layout;
}

export function createLedger(first: CheckedDefinition): Handle {
  const state: LedgerState = { layout: layoutOf(first), blueprint: first, waiting: 0 };
  followTransactions(first.connection);
  const change = (changes: Partial<CheckedDefinition>): Handle => {
    const next = { ...state.blueprint, ...changes };
    state.layout = layoutOf(next);
    state.blueprint = next;
    return handle;
  };
  const withRefs = (refs: unknown): CheckedDefinition["refs"] => ({ ...state.blueprint.refs, ...parseRefs(refs) });
  const isShared = first.isDefault === true;

  const handle: Handle = {
    Book: class Book extends LedgerBook {
      /** For the viewer and the command, which are given a ledger and no book. */
      static readonly [LEDGER]: LedgerState = state;

      constructor(name: unknown, options?: unknown) {
        super(state, name, options);
      }
    },
    models: {
      get Transaction() {
        return state.layout.tables.lines.model;
      },
      get Journal() {
        return state.layout.tables.journals.model;
      },
      get Lock() {
        return state.layout.tables.locks.model;
      },
    },
    currencies: Object.freeze(Object.fromEntries(state.layout.money.currencies ?? []) as Record<string, number>),
    isCurrency: (text): text is string => typeof text === "string" && Object.hasOwn(handle.currencies, text),
    isAccount(text: unknown, options?: unknown): text is string {
      // As a callback of `filter`, it is given an index here.
      const { ancestors } = parseOptions(state, "isAccount", typeof options === "object" ? options : undefined);
      const isQuery = parseFlag("ancestors", ancestors, false);
      if (typeof text !== "string" || faultInName(text) || text.split(":").includes("")) return false;
      const { chart } = state.layout;
      return !chart || (isQuery ? chart.isQueryable(text) : chart.isPostable(text));
    },
    accountName(pattern: unknown, ...ids: unknown[]) {
      const account = filledPattern(pattern, ids);
      state.layout.chart?.checkQueryable(pattern as string);
      return account as never;
    },
    parseAmount(value: unknown, code?: unknown) {
      const { money } = state.layout;
      if (!money.currencies && code !== undefined)
        throw new InvalidInputError("currency", code, "this ledger declares no currencies");
      const currency = money.currencies && money.parseCurrency(code);
      return money.parsePositive(value, { precision: DEFAULT_PRECISION, currency });
    },
    commitAll: (entries, options) => Entry.commitAll(state, entries, options) as never,
    mongoTransaction: (work, options) =>
      traced("mongoTransaction", undefined, async () => {
        checkTransactionOptions(state, options);
        const store = await readyStore(state.layout);
        requireReplicaSet(store, "mongoTransaction");
        return transactForApp(store, work, { ...transactionOptions(store), ...options });
      }),
    initModels: () => traced("initModels", undefined, async () => repeatSetUp(await openStore(state.layout))),
    syncIndexes: () =>
      traced("syncIndexes", undefined, async () => {
        const store = await openStore(state.layout);
        await dropUndeclaredIndexes(store);
        await createEverything(store);
      }),
    setTransactionSchema(source, collection, options) {
      const { meta, defaultIndexes, refs, addedLater } = parseOptions(state, "setTransactionSchema", options);
      return change({
        transaction: { source, collection, isShared, addedLater: parseAddedLater(addedLater) },
        meta,
        refs: withRefs(refs),
        defaultIndexes: Boolean(defaultIndexes ?? true),
      });
    },
    setJournalSchema(source, collection, options) {
      const { refs, addedLater } = parseOptions(state, "setJournalSchema", options);
      const later = parseAddedLater(addedLater).map(inJournal);
      return change({ journal: { source, collection, isShared, addedLater: later }, refs: withRefs(refs) });
    },
    setLockSchema: (source, collection) => void change({ lock: { source, collection, isShared } }),
  };
  return handle;
}

/**
 * Makes a ledger whose books know its fields, currencies and accounts. It opens and builds nothing until it is used.
 *
 * @example
 * const { Book } = defineLedger({ transaction: { channel: { type: String, enum: ["web", "pos"] } } as const });
 * await new Book("Main").balance({ account: "Income", channel: "web" });
 */
export function defineLedger<
  const Lines extends object = {},
  const Journals extends object = {},
  Meta extends MetaSchema | undefined = undefined,
  Refs extends Record<string, RefModel> = {},
  Amounts extends "number" | "string" = "number",
  Currency extends string = never,
  Account extends string = string,
  YearStart extends string | undefined = undefined,
  Later extends NamesIn<Lines, LineTypes, Meta> | `_journal.${NamesIn<Journals, JournalTypes>}` = never,
  LineTypes = unknown,
  JournalTypes = unknown,
  Chart = {},
>(
  definition?: Definition<
    CheckedFields<Lines, LineNames<Currency>, Refs, WithCallbacks<LineTypes, LineSoFar>>,
    CheckedFields<Journals, JournalNames, Refs, WithCallbacks<JournalTypes>>,
    CheckedMeta<Meta, Lines, Currency>,
    Refs,
    Amounts,
    Currency,
    Account,
    YearStart,
    Later
  > & { accounts?: Explicit<AccountFaults<Account>> & Noting<Chart> },
): Ledger<Defined<Lines, Journals, Meta, Refs, Amounts, Currency, Account, YearStart, Later, CapsOf<Chart, Currency>>> {
  // The step from the widest shape to the user's own.
  return createLedger(parseDefinition(definition === undefined ? {} : definition)) as never;
}
