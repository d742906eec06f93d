// A checkpoint is the stored sum of the lines that match one filter, up to some `_seq`. Totals cover only accounts,
// currencies and dates, so a sum by anything else resumes from a checkpoint.
import type { mongo } from "mongoose";
import { readServerSum } from "../../values/amounts/sum.js";
import { LAST_MS } from "../../values/time/dates.js";
import { digest } from "../../values/digest.js";
import { editedFields, isSameDoubt, type Time, touches } from "../edits/marks.js";
import { filterOf, pathsIn, type Selection } from "../query/selection.js";
import { perStore, type Store } from "../store.js";
import { waitAtMost } from "../turns.js";
import type { View } from "../view.js";
import { CHECKPOINT_IDS, checkpointId } from "./ids.js";
import { countLines, scan, scanBySeq, type Slice } from "./scan.js";
import type { Watermark, State } from "./state.js";
import { mergeSubtotals } from "./subtotals.js";
import { tuning } from "./tuning.js";

/** A checkpoint is valid only as long as the totals that it was made with, so it stores their epoch and their doubt. */
interface Checkpoint extends Pick<Watermark, "epoch"> {
  /** Version 0.1.0 does not write this. */
  doubt?: Time | null;
  upTo: number;
  sums: { currency: string | null; credit: string; debit: string; negative?: number; notes: number }[];
  /** When its oldest part was summed. It is trusted for `balanceSnapshotSec`, in case an edit went unnoticed. */
  createdAt: Date;
  expiresAt: Date;
}

export function checkpointIdOf(selection: Selection): string {
  return checkpointId(selection.book.name, digest(filterOf(selection), "ordered"));
}

/** Whether a selection filters by a field that the app is known to edit. */
export function filtersByEdited(store: Store, { where }: Selection, state: State | undefined): boolean {
  if (where.length === 0) return false;
  const edited = [...editedFields(store), ...(state?.editedFields ?? [])];
  return where.flatMap(pathsIn).some((path) => touches(edited, path));
}

function isUsable(
  checkpoint: Checkpoint,
  { book }: Selection,
  { epoch, cursor: watermark, checked }: Watermark,
): boolean {
  const isOfThese =
    epoch.equals(checkpoint.epoch) && checkpoint.doubt !== undefined && isSameDoubt(checkpoint.doubt, checked!.doubt);
  return (
    isOfThese &&
    checkpoint.upTo <= watermark &&
    Date.now() - checkpoint.createdAt.getTime() < book.balanceSnapshotSec * 1000
  );
}

function slicesIn({ sums }: Checkpoint): Slice[] {
  return sums.map((sum) => ({ account: "", currency: sum.currency, ...readServerSum(sum) }));
}

const MOST_WAIT_MS = 200;

const CLEAR_EVERY_MS = 60 * 60 * 1000;
const cleared = perStore(() => ({ at: -Infinity }));

/** Deletes expired checkpoints. A TTL index does this too, but an app that builds its own indexes may lack it. */
async function deleteExpired(store: Store): Promise<void> {
  if (Date.now() - cleared(store).at < CLEAR_EVERY_MS) return;
  cleared(store).at = Date.now();
  await store.totals.deleteMany({ _id: CHECKPOINT_IDS, expiresAt: { $lt: new Date() } }, { writeConcern: { w: 1 } });
}

/** Stores `slices` as the sum up to the watermark, if it can. It takes no lock, so nobody ever waits for it. */
async function saveCheckpoint(
  { store, isCallers }: View,
  selection: Selection,
  { epoch, checked, cursor: watermark, witness }: Watermark,
  slices: Slice[],
  createdAt: Date,
): Promise<void> {
  // A caller's transaction may have edited what it read, and may yet be undone.
  if (isCallers || store.layout.readOnly || !witness) return;
  const sums = mergeSubtotals(slices).map(({ currency, credit, debit, negative, notes }) => ({
    currency,
    credit: String(credit),
    debit: String(debit),
    ...(negative && { negative }),
    notes,
  }));
  const expiresAt = new Date(Math.min(createdAt.getTime() + selection.book.expireBalanceSnapshotSec * 1000, LAST_MS));
  const checkpoint: Checkpoint = { epoch, doubt: checked!.doubt, upTo: watermark, sums, createdAt, expiresAt };
  const save = async (): Promise<void> => {
    // Once a majority has the witness, no failover can number these lines anew.
    if (!(await store.lines.findOne(witness, { readConcern: { level: "majority" }, projection: { _id: 1 } }))) return;
    await store.totals.replaceOne({ _id: checkpointIdOf(selection) }, checkpoint, {
      upsert: true,
      writeConcern: { w: 1 },
    });
    await deleteExpired(store);
  };
  // The wait is limited. The write could be queued behind a `drop`, which in turn waits for the read's own transaction.
  await waitAtMost(MOST_WAIT_MS, save());
}

/** A filter's sum up to the watermark of sound totals: its checkpoint, brought up to date or made anew. */
export async function filteredUpTo(
  view: View,
  selection: Selection,
  folded: Watermark,
  found: mongo.Document | undefined,
): Promise<Slice[]> {
  const checkpoint = found as Checkpoint | undefined;
  if (checkpoint && isUsable(checkpoint, selection, folded)) {
    if (checkpoint.upTo === folded.cursor) return slicesIn(checkpoint);
    const since = await scanBySeq(view, selection, { $gt: checkpoint.upTo, $lte: folded.cursor }, { byAccount: false });
    const slices = slicesIn(checkpoint).concat(since);
    await saveCheckpoint(view, selection, folded, slices, checkpoint.createdAt);
    return slices;
  }
  const started = new Date();
  // From scratch, the filter's own indexes serve better than those on `_seq`.
  const isFolded = { $and: [{ $isNumber: "$_seq" }, { $lte: ["$_seq", folded.cursor] }] };
  const slices = (await scan(view, selection, { byAccount: false, by: isFolded })).filter(({ key }) => key);
  if (countLines(slices) >= tuning.longScan || Date.now() - started.getTime() >= tuning.slowScanMs)
    await saveCheckpoint(view, selection, folded, slices, started);
  return slices;
}
