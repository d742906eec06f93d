// Sums lines by resuming from what is stored: totals or a checkpoint, and then the tail.
//
// Which lines are the tail depends on the cursor. So as to need only one trip, a read goes by the state that this
// process saw last, fetches the real state along with the rest, and starts again if the two differ.
import type { Fields } from "../../values/plain.js";
import { lookoutOf } from "../edits/lookout.js";
import { filterOf, type Selection } from "../query/selection.js";
import { type Found, type Part, type Parts, readTogether } from "../together.js";
import type { View } from "../view.js";
import { checkpointIdOf, filtersByEdited, saveCheckpoint, slicesIn, usableCheckpoint } from "./checkpoints.js";
import { bySeq, countLines, scan, scanBySeq, type Slice } from "./scan.js";
import { type Cursor, guessState, judge, probes, readState, remember, type State, stateIds, stateIn } from "./state.js";
import { MOST_JOINED, slicesOfTotals, totalsPart } from "./stored.js";
import { fewLines, slicesOfFew } from "./tail.js";
import { tuning } from "./tuning.js";
import { upkeepOf } from "./upkeep.js";

/** How far apart a sum's slices are kept: not at all, by the selection's accounts, or by each line's own account. */
export type Grouping = "total" | "selected" | "account";

/** Other reads that go to the server in the same trip as a sum. */
export interface Riders {
  parts: Parts;
  clock: boolean;
  /** Set once they have been read, with the book's state if that was read too. */
  found?: Found & { state?: State };
}

/** A view's state never changes, unless the totals are dropped under it. */
const MOST_GUESSES = 3;

export class Resumed {
  private readonly isFiltered: boolean;
  private readonly byAccount: boolean;
  private readonly checkpointIds: string[];

  constructor(
    private readonly view: View,
    private readonly selection: Selection,
    private readonly by: Grouping,
    private readonly riders?: Riders,
  ) {
    this.byAccount = by !== "total";
    this.isFiltered = selection.where.length > 0;
    this.checkpointIds = this.isFiltered ? [checkpointIdOf(selection)] : [];
  }

  async slices(): Promise<Slice[]> {
    const { view, selection } = this;
    const { store } = view;
    const book = selection.book.name;
    // A search for a filter's first few lines can be as long as the scan that a checkpoint would spare.
    let guess = guessState(store, book) ?? (this.isFiltered ? await readState(view, book) : undefined);
    for (let guesses = 0; guesses < MOST_GUESSES; guesses++) {
      if (this.isFiltered && filtersByEdited(store, selection, guess)) return this.scanAll();
      const found = await readTogether(view, { ...this.partsFor(guess), ...this.riders?.parts }, this.riders?.clock);
      const state = remember(store, book, stateIn(found.parts.state!, book));
      if (this.riders) this.riders.found = { ...found, state };
      const all = found.parts.all && slicesOfFew(found.parts.all);
      if (all) return this.noting(all, all.length, state);
      if (!state.folded) break;
      if (this.guessedRight(guess, state, found)) return this.fromStored(state, found);
      guess = state;
    }
    const started = Date.now();
    const slices = await this.scanAll();
    return this.noting(slices, this.isFiltered && this.wasSlow(started) ? Infinity : countLines(slices));
  }

  private partsFor(guess: State | undefined): Parts {
    const { selection, byAccount } = this;
    const { store } = this.view;
    const ids = [...stateIds(selection.book.name), ...this.checkpointIds];
    const state = { from: store.totals, pipeline: [{ $match: { _id: { $in: ids } } }] };
    // One command has room for a long list of accounts only once.
    const large = (selection.accounts?.length ?? 0) > MOST_JOINED;
    const few = (stages: Fields[]): Part => ({ ...fewLines(store, stages, byAccount), large });
    if (!guess?.folded)
      return { all: this.isFiltered || this.view.hint ? undefined : few([{ $match: filterOf(selection) }]), state };
    const { folded } = guess;
    return {
      unnumbered: few(bySeq(selection, null)),
      numbered: guess.counter! > folded.cursor ? few(bySeq(selection, { $gt: folded.cursor })) : undefined,
      ...probes(store, selection.book.name, folded),
      totals: this.isFiltered ? undefined : totalsPart(store, selection, folded, this.by === "account"),
      // After the totals: if the collection was dropped before those were read, it is missing here too.
      state,
    };
  }

  private guessedRight(guess: State | undefined, { folded, counter }: State, found: Found): boolean {
    const { epoch, cursor, witness } = folded!;
    const guessed = guess?.folded;
    const isSame = guessed?.cursor === cursor && guessed.epoch.equals(epoch) && guessed.witness?._seq === witness?._seq;
    return isSame && (found.parts.numbered !== undefined || counter! <= cursor);
  }

  private async fromStored(state: State, found: Found): Promise<Slice[]> {
    const { view, selection } = this;
    const folded = state.folded!;
    if (!(await this.isTrusted(state, found))) return this.scanAll();
    const covered = this.isFiltered ? await this.upToCursor(folded, found) : slicesOfTotals(found.parts.totals!);
    const rest = async (part: string, _seq: Fields | null): Promise<Slice[]> =>
      slicesOfFew(found.parts[part] ?? []) ?? scanBySeq(view, selection, _seq, { byAccount: this.byAccount });
    const tail = (await rest("unnumbered", null)).concat(await rest("numbered", { $gt: folded.cursor }));
    return this.noting(covered.concat(tail), countLines(tail), state);
  }

  private async isTrusted(state: State, found: Found): Promise<boolean> {
    const { store } = this.view;
    const { book } = this.selection;
    const outlook = await lookoutOf(store).outlook(book);
    const verdict = judge(store, state, found);
    const age = (Date.now() - state.folded!.auditedAt.getTime()) / 1000;
    // Without a history to look through, only an audit can notice an edit. With one, it is a last line of defence.
    const auditAfter = outlook === "blind" ? book.balanceSnapshotSec / 2 : Math.max(book.balanceSnapshotSec, 3600);
    if (verdict !== "sound") upkeepOf(store, book)?.want("fully");
    else if (age >= auditAfter) upkeepOf(store, book)?.wantAudit();
    if (verdict !== "sound" || (this.isFiltered && filtersByEdited(store, this.selection, state))) return false;
    return outlook === "clear" || (outlook === "blind" && age < book.balanceSnapshotSec);
  }

  /** A filter's sum up to the cursor: its checkpoint, brought up to date or made anew. */
  private async upToCursor(folded: Cursor, found: Found): Promise<Slice[]> {
    const { view, selection } = this;
    const stored = found.parts.state!.find(({ _id }) => _id === this.checkpointIds[0]);
    const checkpoint = usableCheckpoint(stored, selection, folded);
    if (checkpoint?.upTo === folded.cursor) return slicesIn(checkpoint);
    const started = Date.now();
    const range = { $gt: checkpoint?.upTo, $lte: folded.cursor };
    // From scratch, the filter's own indexes serve better than those on `_seq`.
    const isFolded = { $and: [{ $isNumber: "$_seq" }, { $lte: ["$_seq", folded.cursor] }] };
    const slices = checkpoint
      ? slicesIn(checkpoint).concat(await scanBySeq(view, selection, range, { byAccount: false }))
      : (await scan(view, selection, { byAccount: false, by: isFolded })).filter(({ key }) => key);
    if (checkpoint || countLines(slices) >= tuning.longScan || this.wasSlow(started))
      await saveCheckpoint(view, selection, folded, slices, checkpoint?.createdAt ?? new Date(started));
    return slices;
  }

  private scanAll(): Promise<Slice[]> {
    return scan(this.view, this.selection, { byAccount: this.byAccount });
  }

  /** A scan that finds little can still have been long. */
  private wasSlow(started: number): boolean {
    return Date.now() - started >= tuning.slowScanMs;
  }

  /** Asks for a fold if that would spare the next read much: `lines` are those that this one had to sum itself. */
  private noting(slices: Slice[], lines: number, state?: State): Slice[] {
    const unfolded = state?.folded ? state.counter! - state.folded.cursor : 0;
    if (lines >= tuning.longTail || unfolded >= tuning.longLead)
      upkeepOf(this.view.store, this.selection.book)?.want("fully");
    return slices;
  }
}
