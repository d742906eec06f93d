// Fetches, in one round trip, all that a sum resumes from: the book's state, its totals or a checkpoint, and a short tail.
//
// What to fetch depends on the state. So a read goes by the state that this process saw last, fetches the real one
// along with the rest, and fetches again if the two differ.
import type { mongo } from "mongoose";
import { bySeq, type Grouping } from "../../storage/scan.js";
import { filterOf, type Selection } from "../../storage/selection.js";
import { type Found, type Part, type Parts, type Reads, readTogether } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import type { Fields } from "../../values/plain.js";
import { guessState, noteState, readStateForSum, type State, stateForSum, statePart, type Totals } from "../state.js";
import { probes } from "../validity.js";
import { checkpointIdOf } from "./checkpoints.js";
import { areFew, fewLines } from "./few-lines.js";
import { MOST_JOINED, plainTotalIds, plainTotalsIn, totalsPart } from "./totals.js";

export interface Fetched {
  state: State;
  /**
   * Its parts are the probes of the totals that belong to `state`, and the start of the tail as `numbered` and
   * `unnumbered`. A book that was not known to have totals has `all` instead, with the first few selected lines.
   */
  found: Found;
  /** The totals, or for a filter its checkpoint if it has one. */
  stored: mongo.Document[];
  /** Whether it has the parts that belong to totals. */
  hasTotals: boolean;
}

/** A view's state never changes, unless the totals are dropped under it. */
const MOST_GUESSES = 3;

interface Wanted {
  selection: Selection;
  by: Grouping;
  /** A selection with a filter resumes from a checkpoint. */
  checkpointId: string | undefined;
}

/** The ids of the documents that hold the stored sum, if they are known before it is read. */
function storedIds({ store }: View, wanted: Wanted, totals: Totals, isFirst: boolean): (string | RegExp)[] | undefined {
  if (wanted.checkpointId) return [wanted.checkpointId];
  return wanted.by === "account" ? undefined : plainTotalIds(store, wanted.selection, totals, isFirst);
}

function partsFor(view: View, wanted: Wanted, guess: State | undefined, isFirst: boolean): Parts {
  const { selection, by, checkpointId } = wanted;
  const { store } = view;
  // A long list of accounts fits into one command only once, so it cannot be repeated in several parts.
  const size = (selection.accounts?.length ?? 0) > MOST_JOINED ? "large" : undefined;
  const few = (stages: Fields[]): Part => ({ ...fewLines(store, stages, by), size });
  const state = (otherIds?: (string | RegExp)[]): Part => statePart(view, selection.book.name, otherIds);
  if (!guess?.totals) {
    // With a filter, finding the first few lines can take as long as the whole scan that a checkpoint avoids.
    return { all: checkpointId || view.hint ? undefined : few([{ $match: filterOf(selection) }]), state: state() };
  }
  const { totals, counter } = guess;
  // Each part that is joined costs the server about as much as a command. So the stored sum comes with the state if it can.
  const ids = storedIds(view, wanted, totals, isFirst);
  return {
    unnumbered: few(bySeq(selection, null)),
    numbered: counter! > totals.watermark ? few(bySeq(selection, { $gt: totals.watermark })) : undefined,
    ...probes(store, selection.book.name, totals),
    totals: ids ? undefined : totalsPart(store, selection, totals, by === "account"),
    // This comes after the totals: if the collection was dropped before those were read, it is missing here too.
    state: state(ids),
  };
}

/** Whether the parts that were fetched by `guess` are those that the totals of the real state need. */
function wasRight(guess: State | undefined, { totals, counter }: State, { parts }: Found): boolean {
  const guessed = guess?.totals;
  if (!totals || !guessed) return false;
  const isSame =
    guessed.watermark === totals.watermark &&
    guessed.epoch.equals(totals.epoch) &&
    guessed.lastLine?._seq === totals.lastLine?._seq;
  return isSame && (parts.numbered !== undefined || counter! <= totals.watermark);
}

/** The selection's range of dates must be whole days. What `others` find is in the result too. */
export async function fetchCached(view: View, selection: Selection, by: Grouping, others?: Reads): Promise<Fetched> {
  const { store } = view;
  const book = selection.book.name;
  const checkpointId = selection.where.length > 0 ? checkpointIdOf(selection) : undefined;
  let guess = guessState(store, book) ?? (checkpointId ? await readStateForSum(view, book) : undefined);
  for (let guesses = 1; ; guesses++) {
    const parts = { ...partsFor(view, { selection, by, checkpointId }, guess, guesses === 1), ...others?.parts };
    const found = await readTogether(view, parts, others?.clock);
    const state = noteState(store, book, await stateForSum(view, found.parts.state!, book));
    const stored = checkpointId
      ? found.parts.state!.filter(({ _id }) => _id === checkpointId)
      : (found.parts.totals ?? plainTotalsIn(store, selection, found.parts.state!));
    const hasTotals = stored !== undefined && wasRight(guess, state, found);
    const needsNone = !state.totals || (found.parts.all && areFew(found.parts.all));
    if (hasTotals || needsNone || guesses === MOST_GUESSES) return { state, found, hasTotals, stored: stored ?? [] };
    guess = state;
  }
}
