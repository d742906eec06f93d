// Follows a book's new entries, through a change stream of its journals. A journal is stored with its lines or, by
// Medici, after them.
import mongoose, { type mongo } from "mongoose";
import type { WatchedEntry } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { EXACT } from "../storage/collection.js";
import type { StoredJournal } from "../storage/documents.js";
import { CODE, hasCode, isOutage } from "../storage/failures.js";
import { noteFeedStarting } from "../storage/feeds.js";
import { retrying } from "../storage/retry.js";
import { catchUp } from "../storage/shards/catch-up.js";
import { isOpen, openStore, requireReplicaSet, type Store } from "../storage/store.js";
import { ignore } from "../storage/turns.js";
import { withWholeCommits } from "../storage/view.js";
import { digest } from "../values/digest.js";
import { CursorExpiredError, InvalidInputError, NotConnectedError } from "../values/errors/index.js";
import { parseCallback } from "../values/options.js";
import type { Call } from "./call.js";
import { linesOfJournals, withLines } from "./journals.js";

const { BSON } = mongoose.mongo;
/** How long the server may wait for an entry, before it tells how far it has looked. */
const IDLE_MS = 1_000;

function sealed(book: string, text: string): string {
  return `${text}.${digest([book, text], "ordered").slice(0, 16)}`;
}

function cursorOf(book: string, token: unknown): string {
  return sealed(book, Buffer.from(BSON.serialize(token as mongo.Document)).toString("base64url"));
}

function tokenOf(book: string, cursor: unknown): unknown {
  const text = String(cursor).split(".")[0]!;
  if (cursor !== sealed(book, text))
    throw new InvalidInputError("cursor", cursor, "it is damaged, or is not from watch() on this book");
  return BSON.deserialize(Buffer.from(text, "base64url"));
}

function open(
  { client, journals }: Store,
  $match: mongo.Document,
  options: mongo.ChangeStreamOptions,
): mongo.ChangeStream {
  return journals.watch([{ $match }], {
    ...options,
    // The connection's time limit would include the wait for the next entry.
    ...(client.options.timeoutMS && { timeoutMS: client.options.timeoutMS + IDLE_MS }),
    collation: EXACT,
    readPreference: "primary",
    readConcern: { level: "majority" },
  });
}

/** A token for this moment. It is the first that a new stream gives, and the stream matches nothing. */
async function tokenForNow({ layout, book }: Call): Promise<unknown> {
  const store = await openStore(layout);
  requireReplicaSet(store, "watch");
  return withWholeCommits(store, async ({ options: { session } }) => {
    if (session) await catchUp(store, session, { books: [book.name] });
    const stream = open(store, { operationType: "none" }, { maxAwaitTimeMS: 1, session });
    let first: unknown;
    stream.once("resumeTokenChanged", (token) => (first = token));
    try {
      await stream.tryNext();
      return first ?? stream.resumeToken;
    } finally {
      await stream.close();
    }
  });
}

async function* follow(
  call: Call,
  start: Promise<unknown> | undefined,
  signal: AbortSignal,
): AsyncGenerator<WatchedEntry<WidestShape>, void, undefined> {
  const book = call.book.name;
  const onCursor = parseCallback<string>("onCursor", call.options.onCursor);
  let token = start ? await start : tokenOf(book, call.options.after);
  const store = await openStore(call.layout);
  requireReplicaSet(store, "watch");
  let stream: mongo.ChangeStream | undefined;
  let answered: typeof stream = undefined;
  let closing: Promise<void> | undefined = undefined;
  // A stream that is closed twice at once, or before its first reply, stays open on the server.
  const close = (): Promise<void> | undefined => {
    if (stream) closing = stream.close().catch(ignore);
    stream = undefined;
    return closing;
  };
  const onAbort = (): void => {
    if (stream === answered) void close();
  };
  const wanted = { $or: [{ operationType: "insert", "fullDocument.book": book }, { operationType: "invalidate" }] };

  /** The next entry, or nothing after a quiet moment. Only what has been read whole moves the token. */
  const step = async (): Promise<WatchedEntry<WidestShape> | undefined> => {
    if (signal.aborted) return undefined;
    stream ??= open(store, wanted, { startAfter: token, maxAwaitTimeMS: IDLE_MS });
    const current = stream;
    const event = await current.tryNext();
    answered = current;
    if (event?.operationType !== "insert") {
      token = event?._id ?? current.resumeToken ?? token;
      // Dropping the collection ends a stream. The next one goes on from there.
      if (event) await close();
      return undefined;
    }
    const found = [event.fullDocument as StoredJournal];
    const stored = await withWholeCommits(store, (view) => linesOfJournals(view, found));
    const { lines, ...journal } = (await withLines(call, found, stored))[0]!;
    token = event._id;
    return { journal: journal as StoredJournal, lines, cursor: cursorOf(book, token) };
  };

  const mayRetry = async (error: unknown): Promise<boolean> => {
    await close();
    return isOutage(error) && isOpen(store) && !signal.aborted;
  };
  const giveUp = (error: unknown): undefined => {
    if (signal.aborted) return undefined;
    if (!isOpen(store)) throw new NotConnectedError("The connection to MongoDB closed while watch() was running.");
    const isExpired = hasCode(error, CODE.historyLost) || hasCode(error, CODE.changeStreamFatal);
    throw isExpired ? new CursorExpiredError(cursorOf(book, token), { cause: error }) : error;
  };

  signal.addEventListener("abort", onAbort);
  try {
    if (!signal.aborted) await onCursor?.(cursorOf(book, token));
    while (!signal.aborted) {
      const entry = await retrying(step, mayRetry).catch(giveUp);
      if (signal.aborted) return;
      if (entry) yield entry;
      else await onCursor?.(cursorOf(book, token));
    }
  } finally {
    signal.removeEventListener("abort", onAbort);
    await close();
  }
}

export function watch(call: Call): AsyncGenerator<WatchedEntry<WidestShape>, void> {
  const { signal, after } = call.options;
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw new InvalidInputError("signal", signal, "expected an AbortSignal");
  const leaving = new AbortController();
  const start = after === undefined || after === null ? tokenForNow(call) : undefined;
  if (start) noteFeedStarting(call.layout.connection, start);
  const entries = follow(call, start, AbortSignal.any([leaving.signal, ...(signal ? [signal] : [])]));
  // A generator's own `return` would wait for the next entry, which on a quiet book never comes.
  const leave = entries.return.bind(entries);
  return Object.assign(entries, {
    return() {
      leaving.abort();
      return leave();
    },
  });
}
