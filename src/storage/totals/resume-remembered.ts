// Sums whole accounts by resuming from what this process remembers of them, in one trip.
import type { mongo } from "mongoose";
import { selectedOver } from "../../values/accounts.js";
import { groupBy } from "../../values/batches.js";
import type { Selection } from "../query/selection.js";
import type { Store } from "../store.js";
import { type Parts, readTogether } from "../together.js";
import type { View } from "../view.js";
import type { Riders } from "./fetch.js";
import { type Basis, basisOf, follows, forget, recall, type Remembered, rememberSums } from "./remembered.js";
import { bySeq, type Slice, sliceOf } from "./scan.js";
import { isChecked, noteState, type State, statePart, stateIn, type Witness } from "./state.js";
import { MOST_JOINED } from "./stored.js";
import { mergeSubtotals } from "./subtotals.js";
import { areFew, fewLines, foldIfLong } from "./tail.js";
import { mayUseTotals } from "./trust.js";

type Recalled = ReadonlyMap<string, Remembered>;

/** The accounts of a selection, if it is all of their lines, and few enough for one command. */
export function wholeAccounts({ accounts, where, from, to }: Selection): string[] | undefined {
  return where.length === 0 && !from && !to && accounts && accounts.length <= MOST_JOINED ? accounts : undefined;
}

function witnessesOf(recalled: Recalled): Witness[] {
  return [...new Set([...recalled.values()].map(({ witness }) => witness))];
}

function earliestOf(witnesses: readonly Witness[]): number {
  return Math.min(...witnesses.map(({ _seq }) => _seq));
}

function partsFor(store: Store, selection: Selection, witnesses: readonly Witness[]): Parts {
  const $match = { _id: { $in: witnesses.map(({ _id }) => _id) } };
  return {
    unnumbered: fewLines(store, bySeq(selection, null), "accounts"),
    numbered: fewLines(store, bySeq(selection, { $gt: earliestOf(witnesses) }), "accounts and numbers"),
    witnesses: { from: store.lines, pipeline: [{ $match }, { $project: { _seq: 1 } }] },
    state: statePart(store, selection.book.name),
  };
}

/** Whether every sum still has its basis. `witnesses` are those lines as they are now. */
function stillHold(recalled: Recalled, state: State, witnesses: readonly mongo.Document[]): boolean {
  const numbers = new Map(witnesses.map(({ _id, _seq }) => [String(_id), _seq]));
  const holds = (basis: Basis): boolean =>
    follows(state, basis) && numbers.get(String(basis.witness._id)) === basis.witness._seq;
  return [...recalled.values()].every(holds);
}

/** Adds to each sum those of the numbered lines that it lacks, which brings them all up to `witness`. */
function advanced(
  recalled: Recalled,
  numbered: readonly mongo.Document[],
  state: State,
  witness: Witness,
): Map<string, Remembered> {
  const linesOf = groupBy(numbered, (line) => selectedOver(recalled, line.accounts));
  const advance = (account: string, remembered: Remembered): Remembered => {
    const added = (linesOf.get(account) ?? []).filter(({ _seq }) => _seq > remembered.witness._seq).map(sliceOf);
    const sums = added.length > 0 ? mergeSubtotals([...remembered.sums, ...added], () => account) : remembered.sums;
    return { ...basisOf(state, witness, remembered.madeAt), sums };
  };
  return new Map([...recalled].map(([account, remembered]) => [account, advance(account, remembered)]));
}

/** Resolves to `undefined` unless every account has a remembered sum that is still valid. */
export async function rememberedSlices(
  view: View,
  selection: Selection,
  riders?: Riders,
): Promise<Slice[] | undefined> {
  const { store } = view;
  const { book } = selection;
  const accounts = wholeAccounts(selection);
  const recalled = accounts && recall(store, book, accounts);
  if (!recalled) return undefined;

  const witnesses = witnessesOf(recalled);
  const found = await readTogether(view, { ...partsFor(store, selection, witnesses), ...riders?.parts }, riders?.clock);
  if (riders) riders.found = found;
  const { unnumbered = [], numbered = [] } = found.parts;
  const state = noteState(store, book.name, stateIn(found.parts.state!, book.name));
  const { _id, _seq } = [...witnesses, ...(numbered as Witness[])].reduce((a, b) => (b._seq > a._seq ? b : a));

  const isSound = isChecked(state) && _seq <= state.counter! && stillHold(recalled, state, found.parts.witnesses!);
  if (!isSound || !areFew(numbered) || !areFew(unnumbered) || !(await mayUseTotals(store, book, state, "sound"))) {
    forget(store, book, accounts);
    return undefined;
  }
  const sums = advanced(recalled, numbered, state, { _id, _seq });
  rememberSums(view, book, sums);
  foldIfLong(store, book, unnumbered.length, state.counter! - earliestOf(witnesses));
  return [...sums.values()].flatMap((each) => each.sums).concat(unnumbered.map(sliceOf));
}

/** Starts to remember some accounts. `slices` are all of their lines that are numbered up to the basis's witness. */
export function rememberSlices(view: View, selection: Selection, slices: readonly Slice[], basis: Basis): void {
  const accounts = new Set(wholeAccounts(selection));
  if (accounts.size === 0 || !view.whenDurable) return;
  const subtotals = mergeSubtotals(slices, ({ account }) => selectedOver(accounts, account));
  const sumsOf = groupBy(subtotals, ({ account }) => account);
  const entries = [...accounts].map((account) => [account, { ...basis, sums: sumsOf.get(account) ?? [] }] as const);
  rememberSums(view, selection.book, new Map(entries));
}
