// Fetches, in one trip, all that a sum resumes from: the book's state, its totals or a checkpoint, and a short tail.
//
// What to fetch depends on the state. So a read goes by the state that this process saw last, fetches the real one
// along with the rest, and fetches again if the two differ.
import type { mongo } from "mongoose";
import type { Fields } from "../../values/plain.js";
import { filterOf, type Selection } from "../query/selection.js";
import { type Found, type Part, type Parts, readTogether } from "../together.js";
import type { View } from "../view.js";
import { checkpointIdOf } from "./checkpoints.js";
import { bySeq } from "./scan.js";
import { guessState, probes, readState, noteState, type State, stateIn, statePart } from "./state.js";
import { MOST_JOINED, totalsPart } from "./stored.js";
import { fewLines, slicesOfFew } from "./tail.js";

/** How a sum is split: not at all, by the selection's accounts, or by each line's own account. */
export type Grouping = "total" | "selected" | "account";

/** Other reads that go to the server in the same trip as a sum. */
export interface Riders {
  parts: Parts;
  clock: boolean;
  /** Set once they have been read. */
  found?: Found;
}

export interface Fetched {
  state: State;
  /**
   * What was fetched: either `all`, which has the first few selected lines, or the totals and the tail that belong to
   * `state`.
   */
  found: Found;
  checkpoint: mongo.Document | undefined;
}

/** A view's state never changes, unless the totals are dropped under it. */
const MOST_GUESSES = 3;

function partsFor(view: View, selection: Selection, by: Grouping, guess: State | undefined): Parts {
  const { store } = view;
  const isFiltered = selection.where.length > 0;
  // A long list of accounts fits into one command only once, so it cannot be repeated in several parts.
  const large = (selection.accounts?.length ?? 0) > MOST_JOINED;
  const few = (stages: Fields[]): Part => ({
    ...fewLines(store, stages, by === "total" ? "amounts" : "accounts"),
    large,
  });
  // With a filter, finding the first few lines can take as long as the whole scan that a checkpoint avoids.
  if (!guess?.folded) return { all: isFiltered || view.hint ? undefined : few([{ $match: filterOf(selection) }]) };
  const { folded, counter } = guess;
  return {
    unnumbered: few(bySeq(selection, null)),
    numbered: counter! > folded.cursor ? few(bySeq(selection, { $gt: folded.cursor })) : undefined,
    ...probes(store, selection.book.name, folded),
    totals: isFiltered ? undefined : totalsPart(store, selection, folded, by === "account"),
  };
}

/** Whether what was fetched by `guess` is all that a sum needs in `state`. */
function suffices(guess: State | undefined, { folded, counter }: State, { parts }: Found): boolean {
  if (!folded || (parts.all && slicesOfFew(parts.all))) return true;
  const guessed = guess?.folded;
  const isSame =
    guessed?.cursor === folded.cursor &&
    guessed.epoch.equals(folded.epoch) &&
    guessed.witness?._seq === folded.witness?._seq;
  return isSame && (parts.numbered !== undefined || counter! <= folded.cursor);
}

/** Resolves to nothing if the state keeps changing. */
export async function fetchStored(
  view: View,
  selection: Selection,
  by: Grouping,
  riders?: Riders,
): Promise<Fetched | undefined> {
  const { store } = view;
  const book = selection.book.name;
  const checkpointId = selection.where.length > 0 ? checkpointIdOf(selection) : undefined;
  // This comes after the totals: if the collection was dropped before those were read, it is missing here too.
  const ofState = statePart(store, book, ...(checkpointId ? [checkpointId] : []));
  let guess = guessState(store, book) ?? (checkpointId ? await readState(view, book) : undefined);
  for (let guesses = 0; guesses < MOST_GUESSES; guesses++) {
    const parts = { ...partsFor(view, selection, by, guess), state: ofState, ...riders?.parts };
    const found = await readTogether(view, parts, riders?.clock);
    if (riders) riders.found = found;
    const state = noteState(store, book, stateIn(found.parts.state!, book));
    const checkpoint = found.parts.state!.find(({ _id }) => _id === checkpointId);
    if (suffices(guess, state, found)) return { state, found, checkpoint };
    guess = state;
  }
  return undefined;
}
