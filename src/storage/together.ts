// Several small reads in one trip to the server.
import type { mongo } from "mongoose";
import type { Fields } from "../values/plain.js";
import { noteServerTime, serverTime } from "./clock.js";
import type { Collection } from "./collection.js";
import { aggregateOne } from "./one-reply.js";
import type { Store } from "./store.js";
import type { View } from "./view.js";

export interface Part {
  from: Collection;
  pipeline: Fields[];
  /**
   * Joined parts must fit in one document. So a `"large"` part gets a trip of its own. An `"unknown"` one usually finds
   * little: it is joined, and read again by itself if it finds much.
   */
  size?: "large" | "unknown" | undefined;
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

function joined(view: View, [first, ...others]: Named[], clock: boolean): Promise<mongo.Document> {
  const [name, { from, pipeline: stages }] = first!;
  const pipeline = [
    ...stages,
    // This gives one document even where the first part found nothing.
    { $facet: { [name]: [{ $match: {} }] } },
    ...others.map(([as, part]) => ({ $lookup: { from: part.from.collectionName, pipeline: part.pipeline, as } })),
    ...(clock ? [{ $set: { now: "$$NOW" } }] : []),
  ];
  return aggregateOne(view, from, pipeline);
}

/** Before MongoDB 8.0, a transaction cannot join a sharded collection. */
export function canJoin({ topology }: Store): boolean {
  return topology !== "sharded";
}

async function alone(view: View, { from, pipeline }: Part): Promise<mongo.Document[]> {
  await view.confirm?.();
  return from.aggregate(pipeline, { ...view.options, allowDiskUse: true, batchSize: 200_000 }).toArray();
}

const LITTLE = { documents: 100, bytes: 16 * 1024 };

/** The part, with no more than a little of what it finds. A document that is too large comes as one with no fields. */
function cutShort(part: Part): Part {
  const $replaceWith = { $cond: [{ $gt: [{ $bsonSize: "$$ROOT" }, LITTLE.bytes] }, {}, "$$ROOT"] };
  return { ...part, pipeline: [...part.pipeline, { $limit: LITTLE.documents }, { $replaceWith }] };
}

function wasCutShort(found: readonly mongo.Document[]): boolean {
  return found.length === LITTLE.documents || found.some((document) => !("_id" in document));
}

/** Reads the large parts one by one, and then the others in their order. */
export async function readTogether(view: View, wanted: Parts, clock: boolean = false): Promise<Found> {
  const named = Object.entries(wanted).filter((each): each is Named => each[1] !== undefined);
  const joins = canJoin(view.store) && (clock || named.length > 1 || !named[0]?.[1].size);
  const parts: Found["parts"] = {};
  const small: Named[] = [];
  for (const [name, part] of named) {
    if (joins && part.size !== "large") small.push([name, part.size ? cutShort(part) : part]);
    else parts[name] = await alone(view, part);
  }
  if (small.length === 0) return { parts, ...(clock && { now: await serverTime(view.store) }) };
  const { now, ...rest } = await joined(view, small, clock);
  if (now) noteServerTime(view.store, now);
  for (const [name, { size }] of small)
    parts[name] = size && wasCutShort(rest[name]) ? await alone(view, wanted[name]!) : rest[name];
  return { parts, now };
}
