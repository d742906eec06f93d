// The entries that an `atEveryDate` account has after some date. For a write dated now, those are few or none.
import type { mongo } from "mongoose";
import type { NewLine, StoredLine } from "../../storage/documents.js";
import type { Store } from "../../storage/store.js";
import type { Part } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import { subtreesCondition } from "../../values/accounts.js";
import { groupBy } from "../../values/batches.js";
import { movesOf, type Subject } from "./moves.js";
import type { Change } from "./standing.js";

const FEW_LINES = 1_000;
const FIELDS = ["accounts", "currency", "credit", "debit", "datetime", "timestamp", "_journal", "_original_journal"];
const $project = { _id: 0, ...Object.fromEntries(FIELDS.map((field) => [field, 1])) };

/** Finds the first few lines of the subjects, which are of one book, that are dated after `after`. */
export function laterPart({ lines }: Store, subjects: readonly Subject[], after: Date): Part {
  const accounts = subtreesCondition([...new Set(subjects.map(({ account }) => account))]);
  const $match = { book: subjects[0]!.book.name, accounts, datetime: { $gt: after } };
  return { from: lines, pipeline: [{ $match }, { $project }, { $limit: FEW_LINES }] };
}

/**
 * The entries of each `atEveryDate` account after the date, given the `few` lines that `part` found.
 *
 * `undatedUntil` is the latest date of an entry that was not dated in the future. An undated write is dated after that,
 * even if a clock has gone back since.
 */
export async function laterChanges(
  { store, options }: View,
  subjects: readonly Subject[],
  part: Part,
  few: mongo.Document[],
): Promise<{ changes: Map<string, Change[]>; undatedUntil: number }> {
  const unlimited = part.pipeline.filter((stage) => !stage.$limit);
  const found =
    few.length < FEW_LINES ? few : await part.from.aggregate(unlimited, { ...options, batchSize: 50_000 }).toArray();
  const entries = [...groupBy(found as StoredLine[], (line) => `${line._journal} ${line.datetime.getTime()}`)]
    .map(([id, lines]) => ({ id, lines, at: lines[0]!.datetime.getTime(), timestamp: Number(lines[0]!.timestamp) }))
    .sort((a, b) => a.at - b.at || a.timestamp - b.timestamp || (a.id < b.id ? -1 : 1));
  const dated = subjects.filter(({ rule }) => rule?.atEveryDate);
  const changes = new Map(dated.map(({ key }): [string, Change[]] => [key, []]));
  for (const { lines, at } of entries) {
    for (const { key, amount } of movesOf(store.layout, dated[0]!.book, lines))
      changes.get(key)?.push({ at, amount, ...idsOf(lines[0]!) });
  }
  return { changes, undatedUntil: entries.findLast(({ at, timestamp }) => at <= timestamp)?.at ?? -Infinity };
}

/** The ids that tie a change to the entry that it reverses. */
export function idsOf({ _journal, _original_journal }: NewLine): Pick<Change, "journal" | "original"> {
  return { journal: String(_journal), original: _original_journal ? String(_original_journal) : undefined };
}
