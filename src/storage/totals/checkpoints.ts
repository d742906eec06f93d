// A checkpoint is what a filter's lines came to up to some cursor. Totals know only accounts and dates, so a sum by
// anything else resumes from one of these.
import type { mongo } from "mongoose";
import { readServerSum } from "../../values/amounts/sum.js";
import { LAST_MS } from "../../values/time/dates.js";
import { digest } from "../../values/digest.js";
import { covers, knownEdits, touches } from "../edits/marks.js";
import { filterOf, type Selection } from "../query/selection.js";
import type { Store } from "../store.js";
import { waitAtMost } from "../turns.js";
import type { View } from "../view.js";
import { checkpointId } from "./ids.js";
import type { Slice } from "./scan.js";
import type { Cursor, State } from "./state.js";
import { mergeSubtotals } from "./subtotals.js";

/** It is as sound as the totals that it was made beside, so it names their epoch and the doubt that they had cleared. */
export interface Checkpoint extends Pick<Cursor, "epoch" | "cleared"> {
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
  const edited = [...knownEdits(store).fields, ...(state?.editedFields ?? [])];
  return where.some((filter) => Object.keys(filter).some((path) => touches(edited, path)));
}

export function usableCheckpoint(
  found: mongo.Document | undefined,
  { book }: Selection,
  { epoch, cursor, cleared }: Cursor,
): Checkpoint | undefined {
  const checkpoint = found as Checkpoint | undefined;
  if (!checkpoint || !epoch.equals(checkpoint.epoch) || checkpoint.upTo > cursor) return undefined;
  const isFresh = Date.now() - checkpoint.createdAt.getTime() < book.balanceSnapshotSec * 1000;
  return isFresh && covers(checkpoint.cleared, cleared ?? undefined) ? checkpoint : undefined;
}

export function slicesIn({ sums }: Checkpoint): Slice[] {
  return sums.map((sum) => ({ account: "", currency: sum.currency, ...readServerSum(sum) }));
}

const MOST_WAIT_MS = 200;

/** Stores `slices` as the sum up to the cursor, if it can. It takes no lock, so nobody ever waits for it. */
export async function saveCheckpoint(
  { store, isCallers }: View,
  selection: Selection,
  { epoch, cleared, cursor, witness }: Cursor,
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
  const checkpoint: Checkpoint = { epoch, cleared, upTo: cursor, sums, createdAt, expiresAt };
  const save = async (): Promise<void> => {
    // Once a majority has the witness, no failover can number these lines anew.
    if (!(await store.lines.findOne(witness, { readConcern: { level: "majority" }, projection: { _id: 1 } }))) return;
    await store.totals.replaceOne({ _id: checkpointIdOf(selection) }, checkpoint, {
      upsert: true,
      writeConcern: { w: 1 },
    });
  };
  // The read may be in a transaction, and this behind a `drop` that waits for that transaction to end.
  await waitAtMost(MOST_WAIT_MS, save());
}
