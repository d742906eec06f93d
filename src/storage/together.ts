// Several small reads in one trip to the server.
import type { mongo } from "mongoose";
import type { Fields } from "../values/plain.js";
import { noteServerTime, serverTime } from "./clock.js";
import { type Collection, EXACT } from "./collection.js";
import type { View } from "./view.js";

export interface Part {
  from: Collection;
  pipeline: Fields[];
  /** Whether it may find more than fits in one document, and so needs a trip of its own. */
  large?: boolean;
}

export type Parts = Record<string, Part | undefined>;

/** The arguments of `readTogether`, for a caller that lets another read carry them. */
export interface Reads {
  parts: Parts;
  clock: boolean;
}

export interface Found {
  /** The documents of each part, by its name. */
  parts: Partial<Record<string, mongo.Document[]>>;
  /** The server's clock, which is the one that all processes share. It is there if it was asked for. */
  now?: Date;
}

type Named = [name: string, part: Part];

async function joined(view: View, [first, ...others]: Named[], clock: boolean): Promise<mongo.Document> {
  const [name, { from, pipeline: stages }] = first!;
  const pipeline = [
    ...stages,
    // This gives one document even where the first part found nothing.
    { $facet: { [name]: [{ $match: {} }] } },
    ...others.map(([as, part]) => ({ $lookup: { from: part.from.collectionName, pipeline: part.pipeline, as } })),
    ...(clock ? [{ $set: { now: "$$NOW" } }] : []),
  ];
  // With room for a second document, the server sees that there is none, and leaves no cursor to close.
  const cursor = { batchSize: 2 };
  const found =
    (await view.command?.({ aggregate: from.collectionName, pipeline, collation: EXACT, cursor })) ??
    (await from.aggregate(pipeline, { ...view.options, ...cursor }).toArray());
  return found[0]!;
}

/** Reads the large parts one by one, and then the others in their order. */
export async function readTogether(view: View, wanted: Parts, clock: boolean = false): Promise<Found> {
  // Before MongoDB 8.0, a transaction cannot join a sharded collection.
  const joins = view.store.topology !== "sharded";
  const parts: Found["parts"] = {};
  const small: Named[] = [];
  for (const [name, part] of Object.entries(wanted)) {
    if (!part) continue;
    if (joins && !part.large) small.push([name, part]);
    else {
      await view.confirm?.();
      const options = { ...view.options, allowDiskUse: true, batchSize: 200_000 };
      parts[name] = await part.from.aggregate(part.pipeline, options).toArray();
    }
  }
  if (small.length === 0) return { parts, ...(clock && { now: await serverTime(view.store) }) };
  const { now, ...rest } = await joined(view, small, clock);
  return { parts: Object.assign(parts, rest), now: now && noteServerTime(view.store, now) };
}
