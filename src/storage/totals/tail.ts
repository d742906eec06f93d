// The lines that a stored sum does not cover yet: those past its number, and those with none.
import mongoose, { type mongo } from "mongoose";
import { CODE, hasCode } from "../failures.js";
import type { View } from "../view.js";
import type { StoredLine } from "../documents.js";
import type { Selection } from "../query/selection.js";
import { SEQ_INDEXES } from "../../schemas/indexes.js";
import type { Fields } from "../../values/plain.js";
import { bySeq, type Scan, scanBySeq, type Slice, sliceOf } from "./scan.js";

/** Lines without a number are mostly few or none, and then fetching them is quicker than having the server sum them. */
const FEW_LINES = 64;
const SUMMED_FIELDS = { _id: 0, accounts: 1, currency: 1, credit: 1, debit: 1 };

/** A book that nobody has numbered yet could make the search for a few lines as long as the scan that must follow. */
const MOST_JOINED_MS = 100;

export interface Derived {
  documents: mongo.Document[];
  /** The first of the selected lines without a number, if they came in the same trip. */
  few?: StoredLine[];
}

/**
 * Reads the totals collection through `pipeline`, and the start of the tail with it. A transaction cannot join the
 * two, and nor can a book without the index, so this may resolve to nothing.
 */
export async function joinedWithTail(
  view: View,
  selection: Selection,
  pipeline: Fields[],
): Promise<Derived | undefined> {
  if (!view.command) return undefined;
  const { store } = view;
  const stages = [
    bySeq(selection, null)[0],
    { $limit: FEW_LINES },
    { $project: SUMMED_FIELDS },
    { $unionWith: { coll: store.totals.collectionName, pipeline } },
  ];
  const command = {
    aggregate: store.lines.collectionName,
    pipeline: stages,
    hint: SEQ_INDEXES.unnumbered.name,
    maxTimeMS: MOST_JOINED_MS,
    cursor: { batchSize: 1_000_000 },
  };
  try {
    const all = await view.command<StoredLine>(command);
    return all && { documents: all.filter(({ epoch }) => epoch), few: all.filter(({ epoch }) => !epoch) };
  } catch (error) {
    if (hasCode(error, CODE.badValue) || hasCode(error, CODE.timeLimitExceeded)) return undefined;
    throw error;
  }
}

async function findFew(view: View, selection: Selection): Promise<StoredLine[]> {
  await view.confirm?.();
  const [{ $match }, { $sort: sort }] = bySeq(selection, null);
  const options = { sort, limit: FEW_LINES, projection: SUMMED_FIELDS, allowDiskUse: true, ...view.options };
  return view.store.lines.find<StoredLine>($match, options).toArray();
}

/** The server has the last word on amounts of any other type. */
function isPlain(amount: unknown): boolean {
  return typeof amount === "number" || amount instanceof mongoose.Types.Decimal128;
}

/** Scans the lines that are numbered after `upTo`, and those with no number. */
export async function scanTail(
  view: View,
  selection: Selection,
  known: { upTo: number; counter: number; few: StoredLine[] | undefined },
  how: Scan,
): Promise<{ numbered: Slice[]; unnumbered: Slice[] }> {
  const numbered = known.counter > known.upTo ? await scanBySeq(view, selection, { $gt: known.upTo }, how) : [];
  const few = known.few ?? (await findFew(view, selection));
  const summable = few.length < FEW_LINES && few.every((line) => isPlain(line.credit) && isPlain(line.debit));
  return { numbered, unnumbered: summable ? few.map(sliceOf) : await scanBySeq(view, selection, null, how) };
}
