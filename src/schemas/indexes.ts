import type { mongo } from "mongoose";

export type Index = mongo.IndexDescription & { key: Record<string, 1 | -1> };

/** Newest first, with the lines of one entry in the order written. */
export const NEWEST_FIRST = { datetime: -1, timestamp: -1, _journal: -1, _id: 1 } as const;

/** The exact reverse, so each entry's lines come backwards. The index runs this way, since appending is cheapest. */
export const OLDEST_FIRST = { datetime: 1, timestamp: 1, _journal: 1, _id: -1 } as const;

/**
 * `_seq` may appear in these two alone. Numbering a line moves its key, and a scan of a plain index on `_seq`
 * would meet it twice; only a query that names `_seq` can pick a partial one.
 */
export const SEQ_INDEXES = {
  unnumbered: { name: "unnumbered", key: { book: 1, _seq: 1, accounts: 1 }, partialFilterExpression: { _seq: null } },
  numbered: {
    name: "numbered",
    key: { book: 1, _seq: 1, accounts: 1 },
    partialFilterExpression: { _seq: { $exists: true } },
  },
} satisfies Record<string, Index>;

export const LINE_DATE_INDEX: Index = { key: { book: 1, ...OLDEST_FIRST } };

export const LINE_INDEXES: Index[] = [
  { key: { _journal: 1 } },
  { key: { book: 1, accounts: 1, datetime: -1 } },
  LINE_DATE_INDEX,
  {
    name: "reversals",
    key: { _original_journal: 1 },
    partialFilterExpression: { _original_journal: { $exists: true } },
  },
  { name: "voided", key: { voided: 1, book: 1 }, partialFilterExpression: { voided: true } },
  ...Object.values(SEQ_INDEXES),
];

export const JOURNAL_DATE_INDEX = { name: "by_date", key: { book: 1, datetime: 1, _id: 1 } } satisfies Index;

/** The name of the locks' unique index. It stays the same where sharding has turned the index round. */
export const LOCK_INDEX_NAME = "account_1_book_1";

export const LOCK_INDEXES: Index[] = [
  { key: { account: 1, book: 1 }, unique: true },
  { key: { updatedAt: 1 }, expireAfterSeconds: 24 * 60 * 60 },
];

export const TOTALS_INDEXES: Index[] = [{ key: { expiresAt: 1 }, expireAfterSeconds: 0, sparse: true }];

/** Only `book.holds` names this field, so the sums of holds never pick an index that is partial on it. */
const FOR_PAGES = { partialFilterExpression: { "journal.datetime": { $exists: true } } };

export const HOLD_INDEXES: Index[] = [
  { name: "open", key: { book: 1, "lines.accounts": 1, expiresAt: 1 }, partialFilterExpression: { status: "open" } },
  { name: "by_date", key: { book: 1, status: 1, "journal.datetime": 1, _id: 1, expiresAt: 1 }, ...FOR_PAGES },
  { name: "by_account", key: { book: 1, status: 1, "lines.accounts": 1 }, ...FOR_PAGES },
  // The viewer finds the hold of an entry by these two.
  { name: "by_capture", key: { "capture.journal": 1 }, sparse: true },
  { name: "by_part", key: { "parts.journal": 1 }, sparse: true },
];

export const GATE_INDEXES: Index[] = [{ key: { usedAt: 1 }, expireAfterSeconds: 24 * 60 * 60 }];

/** Medici's default that we do not need. It stays where it is found, for a Medici that still runs. */
export const MEDICI_PATH_INDEX = "book_1_account_path.0_1_account_path.1_1_account_path.2_1_datetime_-1";
