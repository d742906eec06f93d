// The entries that an `atEveryDate` account has after some date. For a write dated now, those are few or none.
import type { mongo } from "mongoose";
import type { StoredLine } from "../../storage/documents.js";
import type { Store } from "../../storage/store.js";
import type { Part } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import { subtreesCondition } from "../../values/accounts.js";
import { groupBy } from "../../values/batches.js";
import type { Fields } from "../../values/plain.js";
import { effectOn, type Subject } from "./moves.js";
import type { Change } from "./standing.js";

const FEW_LINES = 1_000;
const FIELDS = { _id: 0, accounts: 1, currency: 1, credit: 1, debit: 1, datetime: 1, timestamp: 1, _journal: 1 };

export class LaterLines {
  private readonly filter: Fields;

  constructor(
    private readonly book: string,
    private readonly subjects: ReadonlyMap<string, Subject>,
    after: Date,
  ) {
    const accounts = subtreesCondition([...new Set([...subjects.values()].map(({ account }) => account))]);
    this.filter = { book, accounts, datetime: { $gt: after } };
  }

  part({ lines }: Store): Part {
    return { from: lines, pipeline: [{ $match: this.filter }, { $limit: FEW_LINES }, { $project: FIELDS }] };
  }

  /**
   * Each subject's changes, given what `part` found. `undatedUntil` is the last date that is no later than its own
   * commit: an undated write comes after that, even if a clock has gone back since.
   */
  async read(view: View, few: mongo.Document[]): Promise<{ changes: Map<string, Change[]>; undatedUntil: number }> {
    const options = { ...view.options, projection: FIELDS, batchSize: 50_000 };
    const lines =
      few.length < FEW_LINES
        ? (few as StoredLine[])
        : await view.store.lines.find<StoredLine>(this.filter, options).toArray();
    const entries = [...groupBy(lines, (line) => `${line._journal} ${line.datetime.getTime()}`)]
      .map(([id, own]) => ({ id, own, at: own[0]!.datetime.getTime(), timestamp: Number(own[0]!.timestamp) }))
      .sort((a, b) => a.at - b.at || a.timestamp - b.timestamp || (a.id < b.id ? -1 : 1));
    const changes = new Map<string, Change[]>();
    for (const { own, at } of entries) {
      for (const [key, amount] of effectOn(view.store.layout, this.subjects, this.book, own))
        if (!changes.get(key)?.push({ at, amount })) changes.set(key, [{ at, amount }]);
    }
    return { changes, undatedUntil: entries.findLast(({ at, timestamp }) => at <= timestamp)?.at ?? -Infinity };
  }
}
