// What a cluster has on record about its collections, and the commands that change that.
import { setTimeout as sleep } from "node:timers/promises";
import mongoose, { type mongo } from "mongoose";
import { CODE, EXACT, hasCode, isOutage, isRefusal, type Store } from "../../internal.js";
import type { Key } from "./keys.js";
import type { Range } from "./ranges.js";

/** A range that has left a shard can come back only once the shard has deleted its copy, which can take an hour. */
const MOST_WAIT_MS = 2 * 60 * 60 * 1000;
const PAUSE_MS = 500;
/** How often a command may fail for any other reason. */
const MOST_FAILURES = 3;
/** That of MongoDB 6.0, which has `moveRange`. */
const MOVE_RANGE_WIRE_VERSION = 17;

/** Whether the cluster is at other work, or a transaction is in the way. A move wraps such an error in one of its own. */
function isBusy(error: unknown): boolean {
  const codes = [CODE.lockTimeout, CODE.lockBusy, CODE.conflictingOperation];
  const isWrapped = /orphan|timed out|ExceededTimeLimit|LockTimeout|ConflictingOperation/.test(String(error));
  return isWrapped || isOutage(error) || codes.some((code) => hasCode(error, code));
}

function sameBound(a: Key, b: Key): boolean {
  const { EJSON } = mongoose.mongo.BSON;
  return EJSON.stringify(a) === EJSON.stringify(b);
}

export class Catalog {
  private readonly config: mongo.Db;

  constructor(
    private readonly store: Store,
    /** Is told why a command has to wait, and of each move. */
    private readonly report: (text: string) => unknown = () => undefined,
    private readonly signal?: AbortSignal,
  ) {
    this.config = store.client.db("config", {
      readPreference: "primary",
      readConcern: new mongoose.mongo.ReadConcern("majority"),
    });
  }

  async shards(): Promise<string[]> {
    return (await this.find("shards", {})).map(({ _id }) => _id as string);
  }

  /** A database that does not exist has none. */
  async primaryShard(): Promise<string | undefined> {
    return (await this.find("databases", { _id: this.store.db.databaseName }))[0]?.primary;
  }

  async keyOf(collection: string): Promise<Key | undefined> {
    return (await this.entryOf(collection))?.key;
  }

  /** Where a sharded collection is now. Neighbours on one shard are one range. */
  async rangesOf(collection: string): Promise<Range[]> {
    const ranges: Range[] = [];
    for (const { min, max, shard } of await this.chunks(collection, {})) {
      if (ranges.at(-1)?.shard === shard) ranges.at(-1)!.max = max;
      else ranges.push({ min, max, shard });
    }
    return ranges;
  }

  enableSharding(): Promise<void> {
    return this.change({ enableSharding: this.store.db.databaseName });
  }

  shardCollection(collection: string, key: Key): Promise<void> {
    return this.change({ shardCollection: this.namespaceOf(collection), key, collation: EXACT });
  }

  /** Makes these the collection's zones, so that the balancer leaves each range on its shard. */
  async pin(collection: string, ranges: readonly Range[]): Promise<void> {
    const updateZoneKeyRange = this.namespaceOf(collection);
    const wanted = ranges.map(({ min, max, shard }) => ({ min, max, shard, tag: `typed-ledger ${shard}` }));
    const existing = await this.find("tags", { ns: updateZoneKeyRange });
    const isIn = (zones: mongo.Document[], { min, max, tag }: mongo.Document): boolean =>
      zones.some((each) => each.tag === tag && sameBound(each.min, min) && sameBound(each.max, max));
    for (const { min, max } of existing.filter((zone) => !isIn(wanted, zone)))
      await this.change({ updateZoneKeyRange, min, max, zone: null });
    for (const { min, max, shard, tag } of wanted.filter((zone) => !isIn(existing, zone))) {
      await this.change({ addShardToZone: shard, zone: tag });
      await this.change({ updateZoneKeyRange, min, max, zone: tag });
    }
  }

  /** Moves each range to its shard. The balancer may be off, or may be making the same moves. */
  async move(collection: string, ranges: readonly Range[]): Promise<void> {
    const namespace = this.namespaceOf(collection);
    const { maxWireVersion } = await this.store.db.command({ hello: 1 });
    for (const { min } of ranges) {
      const split = async (): Promise<mongo.Document | undefined> =>
        (await this.chunks(collection, { min })).length > 0 ? undefined : { split: namespace, middle: min };
      await this.untilDone(split);
    }
    for (const { min, max, shard } of ranges) {
      await this.untilDone(async () => {
        const [chunk] = await this.chunks(collection, { min: { $gte: min, $lt: max }, shard: { $ne: shard } });
        if (!chunk) return undefined;
        await this.report(`Moving ${collection} from ${showBound(chunk.min)}: ${chunk.shard} to ${shard}`);
        // Without an upper bound, the server moves as much as it can at once.
        return maxWireVersion >= MOVE_RANGE_WIRE_VERSION
          ? { moveRange: namespace, min: chunk.min, toShard: shard }
          : { moveChunk: namespace, bounds: [chunk.min, chunk.max], to: shard };
      });
    }
  }

  private async change(command: mongo.Document): Promise<void> {
    await this.untilDone(async (sent) => (sent === 0 ? command : undefined));
  }

  /** Sends the commands that `next` gives, until it gives none. It asks again after a failure, since the balancer may have done the work. */
  private async untilDone(next: (sent: number) => Promise<mongo.Document | undefined>): Promise<void> {
    let run = { since: Date.now(), failures: 0 };
    for (let command, sent = 0; (command = await next(sent));) {
      this.signal?.throwIfAborted();
      try {
        await this.store.client.db("admin").command(command);
        run = { since: Date.now(), failures: 0 };
        sent++;
      } catch (error) {
        const isOver = isBusy(error) ? Date.now() - run.since > MOST_WAIT_MS : ++run.failures === MOST_FAILURES;
        if (isOver || isRefusal(error)) throw error;
        await this.report(`Trying again after this: ${(error as Error).message}`);
        await sleep(Math.min(PAUSE_MS + (Date.now() - run.since) / 10, 30 * PAUSE_MS));
      }
    }
  }

  private namespaceOf(collection: string): string {
    return `${this.store.db.databaseName}.${collection}`;
  }

  private find(name: string, filter: mongo.Document, sort: mongo.Sort = {}): Promise<mongo.Document[]> {
    return this.config.collection(name).find(filter, { sort }).toArray();
  }

  /** A collection that was moved to another shard without a key is on record too. */
  private async entryOf(collection: string): Promise<mongo.Document | undefined> {
    const filter = { _id: this.namespaceOf(collection), dropped: { $ne: true }, unsplittable: { $ne: true } };
    return (await this.find("collections", filter))[0];
  }

  private async chunks(collection: string, filter: mongo.Document): Promise<mongo.Document[]> {
    return this.find("chunks", { uuid: (await this.entryOf(collection))!.uuid, ...filter }, { min: 1 });
  }
}

/** A bound's first value, which is the one that says what book it is at. */
export function showBound(bound: Key): string {
  const [first] = Object.values(bound);
  if (first instanceof mongoose.mongo.MinKey) return "the start";
  return typeof first === "string" ? `'${first}'` : String(first);
}
