// Reads selected lines in order. `ledger`, `page`, `stream` and `statement` all take theirs from here.
import type { mongo } from "mongoose";
import { journalsInVoids, voidsAmong } from "../rules/voids/chains.js";
import { NEWEST_FIRST, OLDEST_FIRST } from "../schemas/indexes.js";
import type { StoredLine } from "../storage/documents.js";
import { findInOneReply } from "../storage/one-reply.js";
import { matchOf, narrow, type Selection } from "../storage/selection.js";
import type { View } from "../storage/view.js";
import { MOST } from "../values/bounds.js";
import { type LineOrder, type Place, rangesAfter, sameEntry } from "./order.js";
import { windowsOf } from "./windows.js";

/** A small batch is freed by the young-generation garbage collector, which keeps the memory of a long stream low. */
const BATCH = 250;

export interface Range {
  order: LineOrder;
  after?: Place | undefined;
  skip?: number;
  limit?: number | undefined;
  /** Whether to spend two more round trips, so that a page of an account costs the same however long its history is. */
  inWindows?: boolean;
}

/** The server's batches for each range in turn. Taking a batch whole is much cheaper than awaiting each line. */
async function* fetch(
  view: View,
  ranges: Selection[] | AsyncIterable<Selection>,
  given: mongo.FindOptions,
): AsyncGenerator<StoredLine[]> {
  for await (const range of ranges) {
    const { filter, options: collation } = matchOf(view.store, range);
    const options = { ...given, ...collation };
    if ((options.limit ?? Infinity) <= BATCH) {
      yield await findInOneReply<StoredLine>(view, view.store.lines, filter, options);
      continue;
    }
    const cursor = view.store.lines.find<StoredLine>(filter, options);
    try {
      while (await cursor.hasNext()) yield cursor.readBufferedDocuments();
    } finally {
      await cursor.close();
    }
  }
}

/** Yields the lines in batches, each of which ends where an entry does unless the limit cuts it. */
export async function* batchesOf(
  view: View,
  selection: Selection,
  { order, after, skip = 0, limit, inWindows }: Range,
): AsyncGenerator<StoredLine[]> {
  if (limit === undefined) await view.confirm?.();
  const ranges = after ? rangesAfter(after, order).map((range) => narrow(selection, range)) : [selection];
  // The server can count lines off only where they come in their final order and none is hidden.
  const counted = order === "desc" && !selection.excludeVoided;
  const wanted = Math.min(limit === undefined ? BATCH : limit + (counted ? 0 : skip), MOST.pageSize);
  const fetched = fetch(view, inWindows && limit !== undefined ? windowsOf(view, ranges, order, wanted + 8) : ranges, {
    sort: order === "asc" ? OLDEST_FIRST : NEWEST_FIRST,
    batchSize: wanted + 8,
    allowDiskUse: true,
    ...(counted && { skip, limit }),
    ...(view.hint && { hint: view.hint }),
    ...view.options,
  });

  let toSkip = counted ? 0 : skip;
  let toTake = limit ?? Infinity;
  let batch: StoredLine[] = [];
  let entry: StoredLine[] = [];
  const closeEntry = (): void => {
    batch.push(...(order === "desc" ? entry : entry.reverse()));
    entry = [];
  };
  const takeBatch = async (): Promise<StoredLine[]> => {
    const hidden = selection.excludeVoided
      ? (await voidsAmong(view, selection.book.name, journalsInVoids(batch))).hidden
      : undefined;
    const shown = hidden ? batch.filter((line) => !hidden.has(String(line._journal))) : batch;
    const taken = shown.slice(toSkip, toSkip + toTake);
    batch = [];
    toSkip = Math.max(0, toSkip - shown.length);
    toTake -= taken.length;
    return taken;
  };
  for await (const lines of fetched) {
    for (const line of lines) {
      if (entry[0] && !sameEntry(entry[0], line)) {
        closeEntry();
        if (batch.length >= wanted) yield await takeBatch();
        if (toTake === 0) return;
      }
      entry.push(line);
    }
  }
  closeEntry();
  yield await takeBatch();
}

export async function linesOf(view: View, selection: Selection, range: Range): Promise<StoredLine[]> {
  const batches: StoredLine[][] = [];
  for await (const batch of batchesOf(view, selection, range)) batches.push(batch);
  return batches.flat();
}
