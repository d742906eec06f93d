// How far a book's totals have got, and whether they still describe its lines.
import type { mongo } from "mongoose";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { DOUBTS_ID, isSameDoubt, type Time, WATCH_ID } from "../edits/marks.js";
import { perStore, type Store } from "../store.js";
import { type Found, type Part, type Parts, readTogether } from "../together.js";
import type { View } from "../view.js";
import { counterId, cursorId } from "./ids.js";

/** A numbered line. Where it has gone, or has another number, the lines were emptied or restored. */
export interface Witness {
  _id: ObjectId;
  _seq: number;
}

/** The document that says what a book's totals hold. */
export interface Cursor {
  epoch: ObjectId;
  /** They hold every line numbered up to this. */
  cursor: number;
  /** The last of those lines. */
  witness: Witness | null;
  /** The months that have any. */
  months: number[];
  /** The doubt under which they were last shown to agree with the lines, and when. The last release writes none. */
  checked?: { doubt: Time | null; at: Date };
}

/** What a cursor says once its totals are checked. The last release reads `cleared` and `auditedAt`; we never do. */
export function checkedAs(doubt: Time | undefined, at: Date): Pick<Cursor, "checked"> & Fields {
  return { checked: { doubt: doubt ?? null, at }, cleared: doubt ?? null, auditedAt: at };
}

export interface State {
  /** Both are absent while no epoch has started. */
  epoch?: ObjectId;
  counter?: number;
  /** The ids of the counter's last takes. */
  takes?: ObjectId[] | undefined;
  /** Absent until the epoch's first fold. */
  folded?: Cursor | undefined;
  /** As they are on record. */
  doubt: Time | undefined;
  editedFields: string[];
}

/** Totals that are `"broken"` belong to other lines than these. Those that are `"doubted"` may. */
export type Verdict = "sound" | "doubted" | "broken";

const MOST_REMEMBERED = 10_000;

/** The state in which this process last found each book. A read goes by it, and checks it in the same trip. */
const lastSeen = perStore(() => new Map<string, State>());

export function guessState(store: Store, book: string): State | undefined {
  return lastSeen(store).get(book);
}

export function noteState(store: Store, book: string, state: State): State {
  const states = lastSeen(store);
  if (states.size >= MOST_REMEMBERED && !states.has(book)) states.delete(states.keys().next().value!);
  states.set(book, state);
  return state;
}

function stateIds(book: string): string[] {
  return [counterId(book), cursorId(book), DOUBTS_ID, WATCH_ID];
}

/** Reads the state, and any other documents among the totals. */
export function statePart({ totals }: Store, book: string, ...otherIds: string[]): Part {
  return { from: totals, pipeline: [{ $match: { _id: { $in: [...stateIds(book), ...otherIds] } } }] };
}

export function stateIn(documents: readonly mongo.Document[], book: string): State {
  const [counter, cursor, doubts, watch] = stateIds(book).map((id) => documents.find(({ _id }) => _id === id));
  const marks = { doubt: doubts?.lines, editedFields: watch?.edited ?? [] };
  if (typeof counter?.counter !== "number") return marks;
  const folded = counter.epoch.equals(cursor?.epoch) ? (cursor as Cursor) : undefined;
  return { epoch: counter.epoch, counter: counter.counter, takes: counter.takes, folded, ...marks };
}

export async function readState({ store, options }: View, book: string): Promise<State> {
  const documents = await store.totals.find({ _id: { $in: stateIds(book) } }, options).toArray();
  return noteState(store, book, stateIn(documents, book));
}

/** Two index probes, at the two ends of what is numbered: the witness, and the highest number of all. */
export function probes({ lines }: Store, book: string, { witness }: Cursor): Parts {
  const highest = [{ $match: { book, _seq: { $gt: 0 } } }, { $sort: { _seq: -1 } }, { $limit: 1 }];
  return {
    highest: { from: lines, pipeline: [...highest, { $project: { _seq: 1 } }] },
    witness: witness
      ? { from: lines, pipeline: [{ $match: { _id: witness._id } }, { $project: { _seq: 1 } }] }
      : undefined,
  };
}

/** Whether there are totals, and they were checked under the doubt that stands. */
export function isChecked({ folded, doubt }: State): boolean {
  return folded?.checked !== undefined && isSameDoubt(folded.checked.doubt, doubt);
}

/** Judges the totals of a state, by what its `probes` found in the same view. */
export function judge(state: State, { parts }: Found): Verdict {
  const { folded, counter } = state;
  if (parts.highest?.[0]?._seq > counter! || parts.witness?.[0]?._seq !== folded!.witness?._seq) return "broken";
  return isChecked(state) ? "sound" : "doubted";
}

export type Inspected = State & { verdict: Verdict };

/** A book's state and the verdict on its totals. A book that has none has nothing unsound. */
export async function inspect(view: View, book: string): Promise<Inspected> {
  const state = await readState(view, book);
  if (!state.folded) return { ...state, verdict: "sound" };
  return { ...state, verdict: judge(state, await readTogether(view, probes(view.store, book, state.folded))) };
}

export async function hasFoldedTotals(view: View, book: { name: string }): Promise<boolean> {
  return view.store.hasTotals && (await readState(view, book.name)).folded !== undefined;
}
