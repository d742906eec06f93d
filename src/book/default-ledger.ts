// The package's own exports: one ledger on `mongoose.connection`, as Medici has.
import mongoose from "mongoose";
import type { Ledger, Models } from "./typed-ledger.js";
import type { MediciBook, MediciBookClass, MediciCommitAll, MediciEntry, MediciEntryClass } from "./medici.js";
import type { IJournal, ITransaction } from "../infer/core.js";
import type { DefaultShape } from "../infer/shape.js";
import { parseDefinition } from "../schemas/definition.js";
import { warnIfBesideMedici } from "./beside-medici.js";
import { Entry as EntryClass } from "./entry.js";
import { createLedger, type Handle } from "./ledger.js";

type Default = Ledger<DefaultShape>;

// It hangs on Mongoose itself, so that an app that loads both the ESM and the CommonJS build still has only one.
const SHARED = Symbol.for("typed-ledger.default-ledger");
const host = mongoose as { [SHARED]?: { ledger: Handle; Entry: unknown } };
if (!host[SHARED]) warnIfBesideMedici(mongoose.connection);
host[SHARED] ??= { ledger: createLedger({ ...parseDefinition({}), isDefault: true }), Entry: EntryClass };
// The step from the widest shape to the default one.
const ledger = host[SHARED].ledger as unknown as Default & Pick<Handle, "setLockSchema">;
const SharedEntry = host[SHARED].Entry;

/**
 * A book of the default ledger, which takes any meta key.
 *
 * @example
 * const book = new Book("Main");
 */
export const Book: MediciBookClass = ledger.Book as unknown as MediciBookClass;
export type Book<U = ITransaction, J = IJournal> = MediciBook<U, J>;

/**
 * The class of a book's entries.
 *
 * @example
 * book.entry("Sale") instanceof Entry;
 */
export const Entry: MediciEntryClass = SharedEntry as MediciEntryClass;
export type Entry<U = ITransaction, J = IJournal> = MediciEntry<U, J>;

/**
 * The default ledger's Mongoose models.
 *
 * @example
 * await models.Transaction.countDocuments();
 */
export const models: Models<DefaultShape> = ledger.models;

/**
 * Stores all of the default ledger's entries or none.
 *
 * @example
 * await commitAll([entry, otherEntry]);
 */
export const commitAll = ledger.commitAll as unknown as MediciCommitAll;

/**
 * Runs work in a database transaction.
 *
 * @example
 * await mongoTransaction((session) => entry.commit({ session }));
 */
export const mongoTransaction: Default["mongoTransaction"] = ledger.mongoTransaction;

/**
 * Waits for the collections and indexes that `autoCreate` and `autoIndex` allow.
 *
 * @example
 * await initModels();
 */
export const initModels: Default["initModels"] = ledger.initModels;

/**
 * Makes every collection and index, and drops indexes that nothing declares.
 *
 * @example
 * await syncIndexes();
 */
export const syncIndexes: Default["syncIndexes"] = ledger.syncIndexes;

/**
 * Gives the default ledger's lines custom fields.
 *
 * @example
 * const { Book } = setTransactionSchema({ channel: String });
 */
export const setTransactionSchema: Default["setTransactionSchema"] = ledger.setTransactionSchema;

/**
 * Gives the default ledger's journals custom fields.
 *
 * @example
 * const { Book } = setJournalSchema({ invoice: String });
 */
export const setJournalSchema: Default["setJournalSchema"] = ledger.setJournalSchema;

/**
 * Replaces the schema or the collection of the default ledger's locks.
 *
 * @example
 * setLockSchema({}, "locks");
 */
export const setLockSchema: (definitionOrSchema: object, collection?: string) => void = ledger.setLockSchema;
