// Searches a span of the server's history, through a change stream, for edits that the ledger did not make.
import { setTimeout as sleep } from "node:timers/promises";
import mongoose, { type mongo } from "mongoose";
import { EXACT } from "../../storage/collection.js";
import { CODE, hasCode, isRefusal } from "../../storage/failures.js";
import type { Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import { literally } from "../../values/patterns.js";
import type { Fields } from "../../values/plain.js";
import { COUNTER_IDS, SEARCHED_TO_ID, TOTAL_IDS, WATERMARK_IDS } from "../ids.js";
import { atSecond, editedFields, fieldsAt, type Time } from "./records.js";

export interface TimeSpan {
  /** Both ends are included. */
  from: Time;
  until: Time;
  /** Whether the write by which an earlier search stored its place must be in it. If that is missing, the place is another server's. */
  hasLastSearch: boolean;
  /** How long the search may take. */
  mostMs: number;
}

/** What was edited: only these fields, or something that may have changed `"sums"`. */
export type Edited = Set<string> | "sums";

/** The server answered, but the answer does not prove that the whole span was searched. */
export class OddReply extends Error {}

const CHANGED_PATHS = {
  $concatArrays: [
    { $map: { input: { $objectToArray: "$updateDescription.updatedFields" }, in: "$$this.k" } },
    "$updateDescription.removedFields",
    { $ifNull: ["$updateDescription.truncatedArrays.field", []] },
  ],
};

/** Leaves out what cannot matter: new lines without a number, and edits of fields that are known to be edited. */
function pipelineFor(store: Store): Fields[] {
  const { lines, totals } = store.layout.collections;
  const regex = `^(${[...editedFields(store)].map(literally).join("|")})($|\\.)`;
  const isNews = { $not: { $regexMatch: { input: "$$this", regex } } };
  const $or = [
    { "ns.coll": lines, operationType: { $nin: ["insert", "update"] } },
    { "ns.coll": lines, operationType: "insert", "fullDocument._seq": { $exists: true } },
    {
      "ns.coll": lines,
      operationType: "update",
      $expr: { $anyElementTrue: { $map: { input: CHANGED_PATHS, in: isNews } } },
    },
    { "ns.coll": totals, "documentKey._id": { $in: [TOTAL_IDS, WATERMARK_IDS, COUNTER_IDS, SEARCHED_TO_ID] } },
    { "to.coll": { $in: [lines, totals] } },
    { operationType: "dropDatabase" },
  ];
  const id = { $cond: [{ $eq: ["$ns.coll", { $literal: totals }] }, "$documentKey._id", "$$REMOVE"] };
  // A load sends an event for each of its lines, so an event has no more than is needed.
  const paths = { $cond: [{ $eq: ["$operationType", "update"] }, CHANGED_PATHS, "$$REMOVE"] };
  const transaction = { session: "$lsid.id", subSession: "$lsid.txnUUID", txnNumber: 1 };
  return [{ $match: { $or } }, { $project: { operationType: 1, clusterTime: 1, ...transaction, id, paths } }];
}

interface Event {
  operationType: string;
  clusterTime: Time;
  /**
   * These three name its database transaction, if it has one. Its `clusterTime` differs from shard to shard. Only a
   * transaction that the server starts by itself has a `subSession`.
   */
  session?: mongo.Binary;
  subSession?: mongo.Binary;
  txnNumber?: unknown;
  /** Only for a document among the totals. */
  id?: string;
  /** Only for an update. */
  paths?: string[];
}

/**
 * Sorts events into the ledger's own and edits. The ledger numbers lines and writes totals only in a database
 * transaction that also writes a counter or a watermark. A copy of a numbered line comes in no such transaction.
 */
class Findings {
  readonly fields = new Set<string>();
  isSumEdited = false;
  hasLastSearch = false;
  /**
   * The transactions that numbered lines or wrote totals, and those that are known to be the ledger's own. The
   * difference is edits.
   */
  private readonly suspects = new Set<string>();
  private readonly own = new Set<string>();

  add({ operationType, session, subSession, txnNumber, id, paths }: Event): void {
    const transaction =
      txnNumber === undefined ? undefined : `${session?.toString("hex")} ${subSession?.toString("hex")} ${txnNumber}`;
    const isUpdate = operationType === "update";
    const fields = id === undefined && isUpdate ? fieldsAt(paths!) : undefined;
    if (fields) {
      for (const field of fields) this.fields.add(field);
    } else if (id === SEARCHED_TO_ID) {
      this.hasLastSearch = true;
    } else if (id !== undefined && COUNTER_IDS.test(id)) {
      // Outside a transaction, this is an epoch that starts or ends.
      if (transaction && isUpdate) this.own.add(transaction);
    } else if (transaction && id !== undefined) {
      (WATERMARK_IDS.test(id) ? this.own : this.suspects).add(transaction);
    } else if (transaction && (operationType === "insert" || (isUpdate && String(paths) === "_seq"))) {
      this.suspects.add(transaction);
    } else {
      this.isSumEdited = true;
    }
  }

  /** Whether a suspect is not the ledger's own, by what these findings and some `more` know. */
  hasForeignTransaction(more: Findings = this): boolean {
    return [...this.suspects].some((transaction) => !this.own.has(transaction) && !more.own.has(transaction));
  }
}

/**
 * The time that a stream has got to, if it has said. MongoDB starts each resume token with that time, but does not
 * promise to. So a token of another form, or with a time that is far from the span, proves nothing.
 */
function timeOf(token: unknown, { from, until }: TimeSpan): Time | undefined {
  if (!token) return undefined;
  const [, t, i] = /^82([0-9A-F]{8})([0-9A-F]{8})/i.exec(String((token as Fields)._data)) ?? [];
  const time = t && i && new mongoose.mongo.Timestamp({ t: parseInt(t, 16), i: parseInt(i, 16) });
  if (time && time.t > from.t - 3600 && time.t < until.t + 3600) return time;
  throw new OddReply("its change streams do not say how far they have read");
}

/** Adds a stream's events to `findings`. Resolves to whether it got to the end of the span with no sum edited. */
async function readSpan(stream: mongo.ChangeStream, span: TimeSpan, findings: Findings): Promise<boolean> {
  let event = (await stream.tryNext()) as Event | null;
  const deadline = performance.now() + span.mostMs;
  // An empty reply alone proves nothing: a mongos gives one before its shards have answered.
  const isPastEnd = (): boolean | undefined =>
    event
      ? event.clusterTime.greaterThan(span.until)
      : timeOf(stream.resumeToken, span)?.greaterThanOrEqual(span.until);
  while (!isPastEnd()) {
    if (event) findings.add(event);
    else await sleep(10);
    if (findings.isSumEdited || performance.now() > deadline) return false;
    event = (await stream.tryNext()) as Event | null;
  }
  return true;
}

type Source = Pick<mongo.Db, "watch">;

/** Resolves to nothing unless it got to the end of the span with no sum edited. */
async function findingsIn(store: Store, sources: Source[], span: TimeSpan): Promise<Findings | undefined> {
  const findings = new Findings();
  for (const source of sources) {
    const stream = source.watch(pipelineFor(store), {
      startAtOperationTime: span.from,
      batchSize: 20_000,
      maxAwaitTimeMS: 1,
      maxTimeMS: span.mostMs,
      readPreference: "primary",
      readConcern: { level: "majority" },
      collation: EXACT,
    });
    if (!(await readSpan(stream, span, findings).finally(() => stream.close()))) return undefined;
  }
  return findings;
}

/** Each shard logs its part of a transaction at its own time, so an end of a span can fall between two parts. */
function widened(span: TimeSpan): TimeSpan {
  const seconds = Math.ceil(tuning.historyLagMs / 6_000);
  return { ...span, from: atSecond(span.from.t - seconds), until: atSecond(span.until.t + seconds) };
}

async function searchIn(store: Store, sources: Source[], span: TimeSpan): Promise<Edited> {
  const findings = await findingsIn(store, sources, span);
  if (!findings || (span.hasLastSearch && !findings.hasLastSearch)) return "sums";
  if (!findings.hasForeignTransaction()) return findings.fields;
  const around = store.topology === "sharded" ? await findingsIn(store, sources, widened(span)) : undefined;
  return findings.hasForeignTransaction(around) ? "sums" : findings.fields;
}

/** A span that the history lacks, or that takes too long to read, may hold any edit. */
export async function searchHistory(store: Store, span: TimeSpan): Promise<Edited> {
  try {
    // A role may allow streams on the collections, and not on the database.
    return await searchIn(store, [store.db], span).catch((error: unknown) =>
      isRefusal(error) ? searchIn(store, [store.lines, store.totals], span) : Promise.reject(error),
    );
  } catch (error) {
    const codes = [CODE.historyLost, CODE.changeStreamFatal, CODE.timeLimitExceeded];
    if (codes.some((code) => hasCode(error, code))) return "sums";
    throw error;
  }
}
