// A checkpoint is the stored sum of the lines that match one filter. Totals cover only accounts, currencies and dates, so
// a sum by anything else resumes from a checkpoint. Reads write checkpoints themselves, and upkeep leaves them alone.
import type { mongo } from "mongoose";
import { scan, scanBySeq } from "../../storage/scan.js";
import { filterOf, type Selection } from "../../storage/selection.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import { perStore, type Store } from "../../storage/store.js";
import { countLines, mergeSubtotals, type Subtotal } from "../../storage/subtotals.js";
import { tuning } from "../../storage/tuning.js";
import { waitAtMost } from "../../storage/turns.js";
import type { View } from "../../storage/view.js";
import { readServerSum } from "../../values/amounts/sum.js";
import { digest } from "../../values/digest.js";
import { LAST_MS } from "../../values/time/dates.js";
import { CHECKPOINT_IDS, checkpointId } from "../ids.js";
import type { State, StoredSum } from "../state.js";
import { mayUseCheckpoint } from "../validity.js";

interface Checkpoint extends StoredSum {
  subtotals: Subtotal[];
}

const MOST_WAIT_MS = 200;
const DELETE_EVERY_MS = 60 * 60 * 1000;

export function checkpointIdOf(selection: Selection): string {
  return checkpointId(selection.book.name, digest(filterOf(selection), "ordered"));
}

function checkpointIn({ epoch, upTo, doubt, createdAt, sums }: mongo.Document): Checkpoint {
  return {
    epoch,
    watermark: upTo,
    checked: doubt === undefined ? undefined : { editStamp: doubt ?? undefined, at: createdAt },
    subtotals: sums.map((sum: mongo.Document) => ({ account: "", currency: sum.currency, ...readServerSum(sum) })),
  };
}

function documentOf({ epoch, watermark, checked, subtotals }: Checkpoint, { book }: Selection): mongo.Document {
  const { editStamp = null, at } = checked!;
  const sums = mergeSubtotals(subtotals).map(({ currency, credit, debit, negative, notes }) => ({
    currency,
    credit: String(credit),
    debit: String(debit),
    ...(negative && { negative }),
    notes,
  }));
  const expiresAt = new Date(Math.min(at.getTime() + book.expireBalanceSnapshotSec * 1000, LAST_MS));
  return { epoch, doubt: editStamp, upTo: watermark, sums, createdAt: at, expiresAt };
}

const lastDeletion = perStore(() => ({ at: -Infinity }));

/** Deletes expired checkpoints. A TTL index does this too, but an app that builds its own indexes may lack it. */
async function deleteExpired(store: Store): Promise<void> {
  if (Date.now() - lastDeletion(store).at < DELETE_EVERY_MS) return;
  lastDeletion(store).at = Date.now();
  await store.totals.deleteMany({ _id: CHECKPOINT_IDS, expiresAt: { $lt: new Date() } }, { writeConcern: { w: 1 } });
}

/** Stores a checkpoint, if it can. It takes no lock, so nobody ever waits for it. */
async function save(view: View, selection: Selection, state: State, checkpoint: Checkpoint): Promise<void> {
  const { store } = view;
  const { lastLine } = state.totals!;
  // A caller's transaction may have edited what it read, and may yet be undone.
  if (view.mayHaveWritten || store.layout.readOnly || !lastLine) return;
  const write = async (): Promise<void> => {
    // Once a majority has the last line, no failover can number these lines anew.
    const filter = { ...lastLine, ...routedTo(store, selection.book.name) };
    if (!(await store.lines.findOne(filter, { readConcern: { level: "majority" }, projection: { _id: 1 } }))) return;
    const options = { upsert: true, writeConcern: { w: 1 } };
    await store.totals.replaceOne({ _id: checkpointIdOf(selection) }, documentOf(checkpoint, selection), options);
    await deleteExpired(store);
  };
  // The wait is limited. The write could be queued behind a `drop`, which in turn waits for the read's own transaction.
  await waitAtMost(MOST_WAIT_MS, write());
}

/** A filter's sum up to the watermark of valid totals. Its checkpoint is brought up to there, or is made anew. */
export async function sumFromCheckpoint(
  view: View,
  selection: Selection,
  state: State,
  document: mongo.Document | undefined,
): Promise<Subtotal[]> {
  const { epoch, watermark } = state.totals!;
  const stored = document && checkpointIn(document);
  if (stored && mayUseCheckpoint(stored, state, selection.book)) {
    if (stored.watermark === watermark) return stored.subtotals;
    const since = await scanBySeq(view, selection, { $gt: stored.watermark, $lte: watermark }, { byAccount: false });
    const subtotals = stored.subtotals.concat(since);
    await save(view, selection, state, { ...stored, watermark, subtotals });
    return subtotals;
  }
  const checked = { editStamp: state.editStamp, at: new Date() };
  // From scratch, the filter's own indexes serve better than those on `_seq`.
  const isFolded = { $and: [{ $isNumber: "$_seq" }, { $lte: ["$_seq", watermark] }] };
  const subtotals = (await scan(view, selection, { byAccount: false, by: isFolded })).filter(({ key }) => key);
  if (countLines(subtotals) >= tuning.longScan || Date.now() - checked.at.getTime() >= tuning.slowScanMs)
    await save(view, selection, state, { epoch, watermark, checked, subtotals });
  return subtotals;
}
