// A checkpoint is what a filter's lines came to up to some number. Sums that totals cannot give resume from one.
import type { mongo } from "mongoose";
import { readSum } from "../../values/amounts/sum.js";
import type { View } from "../view.js";
import type { StoredLine } from "../documents.js";
import { filterOf, type Selection } from "../query/selection.js";
import { LAST_MS } from "../../values/dates.js";
import { digest } from "../../values/digest.js";
import { type Position, positionIn } from "./counter.js";
import { checkpointId, counterId } from "./keys.js";
import { type CachedSum, countLines, scan, type Slice } from "./scan.js";
import { mergeSubtotals } from "./subtotals.js";
import { joinedWithTail, scanTail } from "./tail.js";
import { tuning } from "./tuning.js";

interface Checkpoint {
  epoch: Position["epoch"];
  upTo: number;
  sums: { currency: string | null; credit: string; debit: string; notes: number }[];
  /** When its oldest part was summed. Apps edit custom fields, so it is trusted only for `balanceSnapshotSec`. */
  createdAt: Date;
  expiresAt: Date;
}

/** A read of one filter, which may leave a checkpoint at the book's counter. */
interface Reading {
  view: View;
  selection: Selection;
  position: Position;
  _id: string;
}

export function checkpointIn(documents: readonly mongo.Document[], { epoch }: Position): Checkpoint | undefined {
  return documents.find((each) => typeof each.upTo === "number" && epoch.equals(each.epoch)) as Checkpoint | undefined;
}

export function slicesIn({ sums }: Checkpoint): Slice[] {
  return sums.map((sum) => ({ account: "", currency: sum.currency, ...readSum(sum, sum.notes) }));
}

export function saveCheckpoint({ view, selection, position, _id }: Reading, slices: Slice[], createdAt: Date): void {
  const byCurrency = mergeSubtotals(slices.map((slice) => ({ ...slice, account: "" })));
  const sums = byCurrency.map(({ currency, credit, debit, notes }) => ({
    currency,
    credit: String(credit),
    debit: String(debit),
    notes,
  }));
  const expiresAt = new Date(Math.min(createdAt.getTime() + selection.book.expireBalanceSnapshotSec * 1000, LAST_MS));
  const checkpoint: Checkpoint = { epoch: position.epoch, upTo: position.counter, sums, createdAt, expiresAt };
  view.afterwards?.((session) => {
    const options = session ? { session } : { writeConcern: { w: 1 } };
    return view.store.totals.replaceOne({ _id }, checkpoint, { ...options, upsert: true });
  });
}

async function fromScratch(reading: Reading): Promise<CachedSum> {
  const started = new Date();
  const slices = await scan(reading.view, reading.selection, { byAccount: false, mark: { $isNumber: "$_seq" } });
  const numbered = slices.filter((slice) => slice.mark);
  // A scan that finds little can still have been long.
  if (countLines(numbered) >= tuning.longScan || Date.now() - started.getTime() >= tuning.slowScanMs)
    saveCheckpoint(reading, numbered, started);
  return { slices, tail: countLines(slices) - countLines(numbered) };
}

async function resume(reading: Reading, checkpoint: Checkpoint, few: StoredLine[] | undefined): Promise<CachedSum> {
  const { view, selection, position } = reading;
  const [{ counter }, { upTo, createdAt }] = [position, checkpoint];
  const started = Date.now();
  const { numbered, unnumbered } = await scanTail(view, selection, { counter, upTo, few }, { byAccount: false });
  const covered = [...slicesIn(checkpoint), ...numbered];
  if (counter - upTo >= tuning.longScan) saveCheckpoint(reading, covered, createdAt);
  // A tail that matches little can still be long, and want sweeping.
  const tail = Date.now() - started >= tuning.slowScanMs ? tuning.longTail : countLines(unnumbered);
  return { slices: [...covered, ...unnumbered], tail };
}

/** Resolves to nothing where the book has no counter. */
export async function sumFromCheckpoint(view: View, selection: Selection): Promise<CachedSum | undefined> {
  const { book } = selection;
  const _id = checkpointId(book.name, digest(filterOf(selection), "ordered"));
  const $match = { _id: { $in: [counterId(book.name), _id] } };
  const joined = await joinedWithTail(view, selection, [{ $match }]);
  const documents = joined?.documents ?? (await view.store.totals.find($match, view.options).toArray());
  const position = positionIn(documents);
  if (!position) return undefined;
  const checkpoint = checkpointIn(documents, position);
  const isFresh = checkpoint && Date.now() - checkpoint.createdAt.getTime() < book.balanceSnapshotSec * 1000;
  const reading = { view, selection, position, _id };
  return isFresh ? resume(reading, checkpoint, joined?.few) : fromScratch(reading);
}
