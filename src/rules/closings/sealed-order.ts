// A seal takes lines by date and then by id. No index has that order, and a small server cannot sort a large period.
// So they are read by date, in the order of an index, and those of one instant are put in order here.
import type { mongo } from "mongoose";
import type { Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import type { View } from "../../storage/view.js";
import { isId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";

/** The lines of one instant. Only the first few are kept, with the lowest and the highest of all their ids. */
class Instant {
  private readonly kept: [id: string, line: mongo.Document][] = [];
  private count = 0;
  private ends: [lowest: mongo.ObjectId, highest: mongo.ObjectId] | undefined;
  private hasOtherIds = false;

  constructor(readonly datetime: Date) {}

  add(line: mongo.Document): void {
    this.count++;
    if (!isId(line._id)) {
      this.hasOtherIds = true;
      return;
    }
    const id = line._id.toHexString();
    if (this.kept.length < tuning.sortedLines) this.kept.push([id, line]);
    this.ends ??= [line._id, line._id];
    if (id < this.ends[0].toHexString()) this.ends[0] = line._id;
    if (id > this.ends[1].toHexString()) this.ends[1] = line._id;
  }

  /** The lines in the order of their ids. If there were too many to keep, they are read again by the index on `_id`. */
  byId(
    store: Store,
    filter: Fields,
    options: mongo.FindOptions,
  ): Iterable<mongo.Document> | AsyncIterable<mongo.Document> {
    if (this.kept.length === this.count) return this.kept.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, line]) => line);
    const ids = this.hasOtherIds ? {} : { _id: { $gte: this.ends![0], $lte: this.ends![1] } };
    return store.lines.find(
      { ...filter, datetime: this.datetime, ...ids },
      { ...options, sort: { _id: 1 }, hint: { _id: 1 } },
    );
  }
}

/** Some fields of the lines that match a filter, which must name one book and a range of dates. */
export async function* byDateAndId(
  { store, options: { session } }: View,
  filter: Fields,
  fields: readonly string[],
): AsyncGenerator<mongo.Document> {
  const options = {
    session,
    projection: Object.fromEntries(fields.map((field) => [field, 1])),
    allowDiskUse: true,
    batchSize: 1_000,
  };
  let instant: Instant | undefined;
  for await (const line of store.lines.find(filter, { ...options, sort: { datetime: 1 } })) {
    if (instant && Number(instant.datetime) !== Number(line.datetime)) {
      yield* instant.byId(store, filter, options);
      instant = undefined;
    }
    instant ??= new Instant(line.datetime);
    instant.add(line);
  }
  if (instant) yield* instant.byId(store, filter, options);
}
