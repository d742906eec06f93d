// How far a book's totals have got, and whether they still describe its lines.
import type { mongo } from "mongoose";
import type { ObjectId } from "../../values/ids.js";
import { DOUBTS_ID, isSameDoubt, type Time, WATCH_ID } from "../edits/marks.js";
import { perStore, type Store } from "../store.js";
import { type Found, type Part, type Parts, readTogether } from "../together.js";
import type { View } from "../view.js";
import { counterId, watermarkId } from "./ids.js";

/**
 * A numbered line that shows whether the lines are still the same. If it has gone, or has another number, the
 * collection was emptied or restored.
 */
export interface Witness {
  _id: ObjectId;
  _seq: number;
}

/** The document that says what a book's totals hold. */
export interface Watermark {
  epoch: ObjectId;
  /** The watermark: the totals include every line whose `_seq` is at most this. The stored format calls it `cursor`. */
  cursor: number;
  /** The last line that the totals include. */
  witness: Witness | null;
  /** The months that have totals. */
  months: number[];
  /** The doubt that was current when the totals were last checked against the lines, and the time of that check. */
  checked?: { doubt: Time | null; at: Date };
}

export interface State {
  /** Both are absent while no epoch has started. */
  epoch?: ObjectId;
  counter?: number;
  /** Absent until the epoch's first fold. */
  folded?: Watermark | undefined;
  /** These two are the values in the database. This process may know of more edited fields. */
  doubt: Time | undefined;
  editedFields: string[];
}

/**
 * `"broken"` totals were made from other lines, as after a restore. `"doubted"` totals may have been outdated by an
 * edit, and need an audit.
 */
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
  return [counterId(book), watermarkId(book), DOUBTS_ID, WATCH_ID];
}

/** Reads the state, and any other documents among the totals. */
export function statePart({ totals }: Store, book: string, ...otherIds: string[]): Part {
  return { from: totals, pipeline: [{ $match: { _id: { $in: [...stateIds(book), ...otherIds] } } }] };
}

export function stateIn(documents: readonly mongo.Document[], book: string): State {
  const [counter, watermark, doubts, watch] = stateIds(book).map((id) => documents.find(({ _id }) => _id === id));
  const marks = { doubt: doubts?.lines, editedFields: watch?.edited ?? [] };
  if (typeof counter?.counter !== "number") return marks;
  const folded = counter.epoch.equals(watermark?.epoch) ? (watermark as Watermark) : undefined;
  return { epoch: counter.epoch, counter: counter.counter, folded, ...marks };
}

export async function readState({ store, options }: View, book: string): Promise<State> {
  const documents = await store.totals.find({ _id: { $in: stateIds(book) } }, options).toArray();
  return noteState(store, book, stateIn(documents, book));
}

/**
 * Two index look-ups that detect a wipe or a restore. One finds the witness, and the other the highest `_seq` of the
 * book.
 */
export function probes({ lines }: Store, book: string, { witness }: Watermark): Parts {
  const highest = [{ $match: { book, _seq: { $gt: 0 } } }, { $sort: { _seq: -1 } }, { $limit: 1 }];
  return {
    highest: { from: lines, pipeline: [...highest, { $project: { _seq: 1 } }] },
    witness: witness
      ? { from: lines, pipeline: [{ $match: { _id: witness._id } }, { $project: { _seq: 1 } }] }
      : undefined,
  };
}

/** Whether the book has totals that were checked under the current doubt. */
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

/** Reads a book's state, and judges its totals. A book without totals counts as sound. */
export async function inspect(view: View, book: string): Promise<Inspected> {
  const state = await readState(view, book);
  if (!state.folded) return { ...state, verdict: "sound" };
  return { ...state, verdict: judge(state, await readTogether(view, probes(view.store, book, state.folded))) };
}

export async function hasFoldedTotals(view: View, book: { name: string }): Promise<boolean> {
  return view.store.hasTotals && (await readState(view, book.name)).folded !== undefined;
}
