// What every kind of write looks like to the posting path.
import type { ClientSession } from "mongoose";
import type { Store } from "../storage/store.js";
import type { Draft, StoredHold, StoredJournal } from "../storage/documents.js";
import type { BookSettings } from "../schemas/layout.js";
import type { Load } from "../storage/totals/index.js";
import type { ObjectId } from "../values/ids.js";

/** Where a write happens. There is no session only on a standalone server. */
export interface Context {
  store: Store;
  session: ClientSession | undefined;
  /** Whether it is a group of several requests, known to be within a group's bounds. */
  shared?: boolean;
}

/** Inside a database transaction the write concern is the transaction's. */
export function writeOptions({ store, session }: Context): {
  session: Context["session"];
  writeConcern?: { w: 1; journal: true };
} {
  return store.topology === "standalone" ? { session, writeConcern: { w: 1, journal: true } } : { session };
}

export interface Lock {
  book: string;
  account: string;
}

/** What a request changes, and what it answers. It is made anew for each attempt, and nothing in it outlives one. */
export interface Plan {
  posts?: (Draft & { book: BookSettings })[];
  voids?: { journal: ObjectId; reason: string };
  opens?: { book: BookSettings; hold: StoredHold };
  closes?: { book: BookSettings; hold: StoredHold; change: Pick<StoredHold, "status" | "capture"> };
  /** Accounts that the caller asked to lock. */
  locks?: Lock[];
  answer: Stored[];
}

export type Stored = StoredJournal | StoredHold;

export interface Request {
  /** The ids of what it stores, and where. */
  ids: ObjectId[];
  collection: "journals" | "holds";
  loads: Load[];
  bytes: number;
  key?: { name: string; content: string } | undefined;
  /** The journal or hold that it changes. Two requests with the same subject never share a group. */
  subject?: string | undefined;
  /** Whether an earlier call may have stored it already. */
  isRepeat?: boolean;
  /** The locks that it is known to need. */
  locks: Lock[];
  /** Reads what it needs, and writes nothing. It refuses by throwing one of our errors. */
  plan(context: Context): Promise<Plan> | Plan;
}

export type Outcome = { answer: Stored[] } | { refusal: unknown };
