// A book's state is what a few small documents say about its cache: how far its lines are numbered, how far its totals
// have got, and which edits are on record.
import type { mongo } from "mongoose";
import { CallersTransaction } from "../storage/callers-transaction.js";
import type { About } from "../storage/shards/catch-up.js";
import { perStore, type Store } from "../storage/store.js";
import { type Part, readTogether } from "../storage/together.js";
import { tuning } from "../storage/tuning.js";
import { ignore } from "../storage/turns.js";
import { type Read, type View, withWholeCommits } from "../storage/view.js";
import type { ObjectId } from "../values/ids.js";
import type { Time } from "./edits/records.js";
import { counterId, EDIT_STAMP_ID, EDITED_FIELDS_ID, watermarkId } from "./ids.js";

/** What a book's totals and a checkpoint have in common. */
export interface StoredSum {
  epoch: ObjectId;
  /** The sum includes every line whose `_seq` is at most this. */
  watermark: number;
  /** The edit stamp at the time that the sum was last computed from the lines or compared with them, and that time. */
  checked: { editStamp: Time | undefined; at: Date } | undefined;
}

export interface Totals extends StoredSum {
  /** The last line that they include. */
  lastLine: { _id: ObjectId; _seq: number } | null;
  /** The months that have totals. */
  months: number[];
}

export interface State {
  /** These two are absent between two epochs. */
  epoch?: ObjectId;
  counter?: number;
  /** Absent until the epoch's first fold. */
  totals?: Totals | undefined;
  editStamp: Time | undefined;
  /** Those on record in the database. This process may know of more. */
  editedFields: string[];
}

/** The watermark document of some totals. Its fields have the names of the stored format. */
export function watermarkDocument({ epoch, watermark, checked, lastLine, months }: Totals): mongo.Document {
  return {
    epoch,
    cursor: watermark,
    witness: lastLine,
    months,
    ...(checked && { checked: { doubt: checked.editStamp ?? null, at: checked.at } }),
  };
}

function totalsIn({ epoch, cursor, witness, months, checked }: mongo.Document): Totals {
  return {
    epoch,
    watermark: cursor,
    lastLine: witness,
    months,
    checked: checked && { editStamp: checked.doubt ?? undefined, at: checked.at },
  };
}

const SHARED_IDS = [EDIT_STAMP_ID, EDITED_FIELDS_ID];

function stateIds(book: string): string[] {
  return [counterId(book), watermarkId(book), ...SHARED_IDS];
}

/** What upkeep's transactions on a book read. */
export function aboutState(book: string): About {
  return { books: [book], totalsIds: stateIds(book) };
}

/** The records of edits serve all books, and so lie on one shard. A sum reads them outside its transaction, which then stays on the book's shard. */
function readsEditsApart({ store }: View): boolean {
  return store.topology === "sharded";
}

/** Reads the documents for `stateForSum`, and any others in the same collection. */
export function statePart(view: View, book: string, otherIds: readonly (string | RegExp)[] = []): Part {
  const ids = readsEditsApart(view) ? [counterId(book), watermarkId(book)] : stateIds(book);
  return { from: view.store.totals, pipeline: [{ $match: { _id: { $in: [...ids, ...otherIds] } } }] };
}

const sharedOf = new WeakMap<View, Promise<mongo.Document[] | undefined>>();

/** The records of edits, read once for a view, and after its instant. So they can show too many edits, but not too few. */
function readShared(view: View): Promise<mongo.Document[] | undefined> {
  const { totals } = view.store;
  const read: Read<mongo.Document[]> = ({ options }) =>
    totals.find({ _id: { $in: SHARED_IDS } }, { ...options, maxTimeMS: tuning.searchWaitMs }).toArray();
  if (!sharedOf.has(view)) sharedOf.set(view, withWholeCommits(view.store, read).catch(ignore));
  return sharedOf.get(view)!;
}

/**
 * The state that `statePart` found. It has no totals if the stamp cannot be read from outside: its shard gives no
 * answer, or the view's own transaction has renewed it.
 */
export async function stateForSum(view: View, documents: readonly mongo.Document[], book: string): Promise<State> {
  const state = stateIn(documents, book);
  if (!state.totals || !readsEditsApart(view)) return state;
  const shared = !CallersTransaction.of(view.options.session)?.hasRenewedStamp && (await readShared(view));
  return shared ? stateIn([...documents, ...shared], book) : { ...state, totals: undefined };
}

function stateIn(documents: readonly mongo.Document[], book: string): State {
  const [counter, watermark, stamp, fields] = stateIds(book).map((id) => documents.find(({ _id }) => _id === id));
  const edits = { editStamp: stamp?.lines, editedFields: fields?.edited ?? [] };
  if (typeof counter?.counter !== "number") return edits;
  const totals = counter.epoch.equals(watermark?.epoch) ? totalsIn(watermark!) : undefined;
  return { epoch: counter.epoch, counter: counter.counter, totals, ...edits };
}

const MOST_BOOKS = 10_000;

/** The state in which this process last found each book. It tells a read what to fetch, and is never trusted. */
const lastSeen = perStore(() => new Map<string, State>());

export function guessState(store: Store, book: string): State | undefined {
  return lastSeen(store).get(book);
}

export function noteState(store: Store, book: string, state: State): State {
  const states = lastSeen(store);
  if (states.size >= MOST_BOOKS && !states.has(book)) states.delete(states.keys().next().value!);
  states.set(book, state);
  return state;
}

export async function readState({ store, options }: View, book: string): Promise<State> {
  const documents = await store.totals.find({ _id: { $in: stateIds(book) } }, options).toArray();
  return noteState(store, book, stateIn(documents, book));
}

/** The same for a sum. */
export async function readStateForSum(view: View, book: string): Promise<State> {
  if (!readsEditsApart(view)) return readState(view, book);
  const { parts } = await readTogether(view, { state: statePart(view, book) });
  return noteState(view.store, book, await stateForSum(view, parts.state!, book));
}

export async function hasStoredTotals(view: View, book: { name: string }): Promise<boolean> {
  return view.store.hasTotals && (await readStateForSum(view, book.name)).totals !== undefined;
}
