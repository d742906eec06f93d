// What `docs/reference/functions.md` covers.
export { Book, commitAll, Entry, initModels, models, mongoTransaction, syncIndexes } from "../../src/index.js";
export { setJournalSchema, setLockSchema, setTransactionSchema } from "../../src/index.js";
export { allocate, defineLedger, isLedgerError, isRepeat } from "../../src/index.js";
export type { MediciBookClass, MediciCommitAll, MediciEntryClass } from "../../src/index.js";
export type { BookClass, Committed, Ledger, TypedBook, TypedEntry } from "../../src/index.js";
export { fetchViewer, viewer } from "../../src/viewer/index.js";
export { schemasOf } from "../../src/requests/index.js";
