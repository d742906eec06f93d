// What every kind of write looks like to the posting path.
import type { ClientSession } from "mongoose";
import type { Load } from "../cache/index.js";
import type { Step } from "../rules/limits/admit.js";
import type { Draw } from "../rules/limits/draws.js";
import type { Ignoring } from "../rules/limits/ignoring.js";
import type { Move } from "../rules/limits/moves.js";
import type { BookSettings } from "../schemas/layout.js";
import type { Draft, StoredHold, StoredJournal, StoredTerms } from "../storage/documents.js";
import type { Store } from "../storage/store.js";
import type { ObjectId } from "../values/ids.js";
import type { Cancellation } from "./cancellation.js";
import type { Needs, Sources } from "./sources.js";

/** Where a write happens. There is no session only on a standalone server. */
export interface Context {
  store: Store;
  session: ClientSession | undefined;
  /** Whether it is a group of several requests, known to be within a group's bounds. */
  shared?: boolean;
  /** The names of locks that somebody else is holding. A request that needs one is put off. */
  busyLocks?: ReadonlySet<string>;
  /**
   * Whether it may assume that keys are new and periods open, which saves round trips. If that turns out to be wrong it
   * throws, and the transaction must be run again without this. So a caller's transaction never has it.
   */
  isOptimistic?: boolean;
  /** Whether there has just been a conflict. It then locks before it reads, or quicker rivals could win for ever. */
  isContended?: boolean;
  /** Is told of a journal that has been flagged as voided. A standalone server may have to take that back. */
  onFlagged?(journal: ObjectId): void;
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

/** An entry to store. */
export interface Post extends Draft {
  book: BookSettings;
  /** What it does to controlled accounts. */
  moves: Move[];
  /** Whether the caller chose its date. If not, the ledger may move it, though not to before `notBefore`. */
  dated: boolean;
  notBefore?: Date;
  /** Its position in a `commitAll`, for an error about it. */
  index?: number | undefined;
  /** Whether it is a capture that the caller gave no date. It is dated now if its hold's date would be refused. */
  hasDateOfHold?: boolean;
  /** Judging resolves these, and gives it new `lines`. */
  draws?: Draw[] | undefined;
  /** If its timestamp is ahead of the clock: the `performance.now()` at which the clock gets there. */
  aheadUntil?: number;
}

export function redate(post: Post, date: Date): void {
  const datetime = post.notBefore && post.notBefore > date ? post.notBefore : date;
  post.journal.datetime = datetime;
  post.lines = post.lines.map((line) => ({ ...line, datetime }));
}

/** What a request changes, and what it answers. It is made anew for each attempt, and nothing in it outlives one. */
export interface Plan<T extends Stored = Stored> {
  posts?: Post[];
  voids?: { journal: ObjectId; reason: string };
  /** The entry that it gives back part of. */
  refunds?: ObjectId | undefined;
  opens?: { book: BookSettings; hold: StoredHold; expiresIn?: number | undefined; draws?: Draw[] | undefined };
  /** With `late`, the hold may have expired. With `exceeds`, its capture may be for more than it holds. */
  changes?: { book: BookSettings; hold: StoredHold; change: Partial<StoredHold>; late?: boolean; exceeds?: boolean };
  terms?: StoredTerms;
  /** Accounts to lock, beside those that its moves are checked for. */
  locks?: Lock[];
  answer: T[];
  /** Whether an earlier call had stored the answer. */
  isRepeat?: boolean;
}

export type Stored = StoredJournal | StoredHold | StoredTerms;

export interface Request<T extends Stored = Stored> {
  /** The ids of what it stores, and where its answer is found by a repeat. */
  ids: ObjectId[];
  collection: "journals" | "holds" | "terms";
  /** What it is called in an error, if it cannot work on a standalone server. */
  feature?: string | undefined;
  loads: Load[];
  bytes: number;
  key?: { name: string; content: string } | undefined;
  ignoring?: Ignoring;
  /** The journal or hold that it changes. Two requests with the same target never share a group. */
  target?: string | undefined;
  /** Whether no limit applies to it, and nothing that is stored decides its lines. */
  isPlain?: boolean;
  /** Whether an earlier call may have stored it already. */
  mayBeStored?: boolean;
  /** The session of the call, which is pinned if the call belongs to a transaction. */
  session?: ClientSession | undefined;
  cancellation?: Cancellation | undefined;
  /** The stored documents that it is planned from. */
  needs?: Needs | undefined;
  /**
   * Works out what to store. It writes nothing, and reads only in rare cases. It refuses by throwing one of our errors. It
   * may also throw `Unvalidated`.
   */
  plan(context: Context, sources: Sources): Promise<Plan<T>> | Plan<T>;
}

/** The names of the books that some requests write to. */
export function booksOf(requests: readonly Request[]): string[] {
  return [...new Set(requests.flatMap(({ loads }) => loads.map(({ book }) => book.name)))];
}

export type Answer<T extends Stored = Stored> = Pick<Plan<T>, "answer" | "isRepeat" | "posts">;

/** Nothing was stored, because the app's validators must run first. The request is posted again after `validate`. */
export class Unvalidated {
  constructor(readonly validate: () => Promise<void>) {}
}

export type Outcome = Answer | { refusal: unknown } | Unvalidated;

/** A request must wait for a later group: it needs these busy `locks`, or an earlier request changed what it had read. */
export interface PutOff {
  putOff: true;
  locks: string[];
}

/** A request on its way through one attempt. */
export interface Item {
  request: Request;
  plan: Plan;
  steps: Step[];
  /** The names of the locks that it needs. */
  locks: string[];
  refusal?: unknown;
}

/** The part of a request that first has to read the journal or hold `target`, and so cannot know its size. */
export function aboutStored(
  book: BookSettings,
  target: ObjectId,
  lines: number,
): Pick<Request, "loads" | "bytes" | "target"> {
  return { loads: [{ book, lines }], bytes: 64 * 1024, target: String(target) };
}
