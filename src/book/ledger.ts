import type { ClientSession, mongo } from "mongoose";
import type { Definition, Ledger } from "./typed-ledger.js";
import { createEverything, dropUndeclaredIndexes, readyStore, repeatSetUp } from "../storage/setup.js";
import { openStore, requireReplicaSet } from "../storage/store.js";
import { transactionOptions } from "../storage/transaction.js";
import type { BookFrom, DefaultShape, JournalFrom, LinesFrom, MetaSchema, RefModel, With } from "../infer/shape.js";
import { type Blueprint, checkNames, parseDefinition } from "../schemas/definition.js";
import { buildLayout } from "../schemas/layout.js";
import { rehearseSum } from "../storage/totals/index.js";
import { LedgerBook } from "./book.js";
import { Entry } from "./entry.js";
import type { LedgerState } from "./settings.js";

export interface Handle extends Ledger<DefaultShape> {
  setLockSchema(definitionOrSchema: object, collection?: string): void;
}

export function createLedger(first: Blueprint): Handle {
  checkNames(first);
  let blueprint = first;
  const state: LedgerState = { layout: buildLayout(first) };
  const change = (changes: Partial<Blueprint>): unknown => {
    const next = { ...blueprint, ...changes };
    checkNames(next);
    state.layout = buildLayout(next);
    blueprint = next;
    return handle;
  };

  const handle = {
    Book: class Book extends LedgerBook {
      constructor(name: unknown, options?: unknown) {
        super(state, name, options);
      }
    },
    models: {
      get Transaction(): unknown {
        return state.layout.tables.lines.model;
      },
      get Journal(): unknown {
        return state.layout.tables.journals.model;
      },
      get Lock(): unknown {
        return state.layout.tables.locks.model;
      },
    },
    commitAll: (entries: unknown, options?: unknown) => Entry.commitAll(state, entries, options),
    async mongoTransaction<T>(
      work: (session: ClientSession) => Promise<T>,
      options?: mongo.TransactionOptions,
    ): Promise<T> {
      const store = await readyStore(state.layout);
      requireReplicaSet(store, "mongoTransaction");
      return store.layout.connection.transaction(work, { ...transactionOptions(store), ...options });
    },
    async initModels(): Promise<void> {
      const store = await openStore(state.layout);
      await repeatSetUp(store);
      await rehearseSum(store);
    },
    async syncIndexes(): Promise<void> {
      const store = await openStore(state.layout);
      await dropUndeclaredIndexes(store);
      await createEverything(store);
    },
    setTransactionSchema: (
      source: unknown,
      collection?: string,
      options?: { meta?: unknown; defaultIndexes?: boolean },
    ) =>
      change({
        transaction: { source, collection },
        meta: options?.meta,
        defaultIndexes: options?.defaultIndexes ?? true,
      }),
    setJournalSchema: (source: unknown, collection?: string) => change({ journal: { source, collection } }),
    setLockSchema: (source: unknown, collection?: string) => void change({ lock: { source, collection } }),
  } satisfies Record<Exclude<keyof Handle, "~shape">, unknown>;
  // The one place where the untyped runtime takes on the public types.
  return handle as unknown as Handle;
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
): Ledger<
  With<DefaultShape, LinesFrom<Lines, Meta, Refs> & JournalFrom<Journals> & BookFrom<Amounts, Currency, Account>>
> {
  return createLedger(parseDefinition(definition)) as never;
}
