/** The most that input may hold. All are far above real use, and keep one entry inside one database transaction. */
export const MOST = {
  linesInEntry: 10_000,
  /** A hold keeps a whole entry in one document, and MongoDB allows those 16 MB. */
  entryBytes: 12 * 1024 * 1024,
  /** One line or journal, with its memo, custom fields and meta. */
  documentBytes: 1024 * 1024,
  nesting: 32,
  /** An account, a book's name, a meta key or an idempotency key. */
  nameLength: 1_000,
  pageSize: 10_000,
  /** The accounts of a query, or the values under one of its operators. */
  listLength: 100_000,
  /** The journals that a condition on `_journal` matches. Their ids go back to the server in one command. */
  matchingJournals: 500_000,
  /** The rows of `balances`. */
  groups: 200_000,
  /** The references of either side of `reconcile`, which are held in memory. */
  references: 2_000_000,
  /** A query, as it is sent to the server. */
  queryBytes: 12 * 1024 * 1024,
} as const;
