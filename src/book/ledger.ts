import type { RefModel } from "../infer/refs.js";
import type { Defined, MetaSchema, WidestShape } from "../infer/shape.js";
import { type Blueprint, checkNames, parseDefinition } from "../schemas/definition.js";
import { buildLayout, type Layout } from "../schemas/layout.js";
import { recordModelEdits } from "../storage/edits/models.js";
import { createEverything, dropUndeclaredIndexes, readyStore, repeatSetUp } from "../storage/setup.js";
import { openStore, requireReplicaSet } from "../storage/store.js";
import { transactionOptions } from "../storage/transaction.js";
import { faultInName } from "../values/names.js";
import { parseOptions } from "../values/options.js";
import { LedgerBook } from "./book.js";
import { Entry } from "./entry.js";
import { LEDGER, type LedgerState } from "./settings.js";
import type { Definition, Ledger } from "./typed-ledger.js";

/** A ledger of the widest shape. Mongoose types its models, and a setter gives the same ledger back. */
export interface Handle extends Omit<Ledger<WidestShape>, "models" | "setTransactionSchema" | "setJournalSchema"> {
  models: Record<keyof Ledger<WidestShape>["models"], Layout["tables"]["lines"]["model"]>;
  setTransactionSchema(source: unknown, collection?: string, options?: unknown): Handle;
  setJournalSchema(source: unknown, collection?: string): Handle;
  setLockSchema(source: object, collection?: string): void;
}

function layoutOf(blueprint: Blueprint): Layout {
  checkNames(blueprint);
  const layout = buildLayout(blueprint);
  recordModelEdits(layout);
  return layout;
}

export function createLedger(first: Blueprint): Handle {
  const state: LedgerState = { layout: layoutOf(first), blueprint: first };
  const change = (changes: Partial<Blueprint>): Handle => {
    const next = { ...state.blueprint, ...changes };
    state.layout = layoutOf(next);
    state.blueprint = next;
    return handle;
  };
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
    isAccount(text): text is string {
      if (typeof text !== "string" || faultInName(text) || text.split(":").includes("")) return false;
      return state.layout.chart?.isPostable(text) ?? true;
    },
    commitAll: (entries, options) => Entry.commitAll(state, entries, options),
    async mongoTransaction(work, options) {
      const store = await readyStore(state.layout);
      requireReplicaSet(store, "mongoTransaction");
      return store.layout.connection.transaction(work, { ...transactionOptions(store), ...options });
    },
    async initModels() {
      await repeatSetUp(await openStore(state.layout));
    },
    async syncIndexes() {
      const store = await openStore(state.layout);
      await dropUndeclaredIndexes(store);
      await createEverything(store);
    },
    setTransactionSchema(source, collection, options) {
      const { meta, defaultIndexes } = parseOptions(state, "setTransactionSchema", options);
      return change({
        transaction: { source, collection, isShared },
        meta,
        defaultIndexes: Boolean(defaultIndexes ?? true),
      });
    },
    setJournalSchema: (source, collection) => change({ journal: { source, collection, isShared } }),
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
>(
  definition: Definition<Lines, Journals, Meta, Refs, Amounts, Currency, Account> = {},
): Ledger<Defined<Lines, Journals, Meta, Refs, Amounts, Currency, Account>> {
  // The step from the widest shape to the user's own.
  return createLedger(parseDefinition(definition)) as never;
}
