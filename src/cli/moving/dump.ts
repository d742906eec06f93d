// The command `dump`: all that one book owns, as it was at one instant.
import { createHash } from "node:crypto";
import {
  CODE,
  hasCode,
  idsOfBook,
  inBatches,
  inSnapshotSession,
  plainView,
  show,
  type Store,
  type StoredKey,
  type View,
} from "../../internal.js";
import type { Arguments } from "../arguments.js";
import { findBook } from "../discover.js";
import { counted, type OnProgress, warn, withProgress, write } from "../terminal.js";
import { UsageError } from "../usage.js";
import { idIn, jsonOf } from "./document-text.js";
import { DumpLines } from "./dump-file.js";
import { countRecords, hasRecords, KINDS, recordsOf, totalOf } from "./records.js";

const WRITE_AT = 2 ** 16;
const NOT_ONE_INSTANT = "The dump is incomplete, because it could not be of one instant";

/** Warns of the keys that name a journal of another book. */
async function warnOfSharedKeys({ store, options }: View, book: string): Promise<void> {
  const shared: string[] = [];
  let count = 0;
  const ofSeveral = store.keys.find<StoredKey>({ _id: idsOfBook("", book), "ids.1": { $exists: true } }, options);
  for await (const keys of inBatches(ofSeveral, 20)) {
    const filter = { _id: { $in: keys.flatMap(({ ids }) => ids) }, book };
    const found = await store.journals.find(filter, { ...options, projection: { _id: 1 } }).toArray();
    const own = new Set(found.map(({ _id }) => String(_id)));
    for (const { _id } of keys.filter(({ ids }) => ids.some((id) => !own.has(String(id)))))
      if (++count <= 3) shared.push(show(JSON.parse(_id)[1]));
  }
  if (count === 0) return;
  const message = `${counted(count, "key")} of a commitAll also stored entries that are not in this book, such as ${shared.join(", ")}. Repeating such a call throws in a database that lacks them, so restore the other books too.`;
  warn(message);
}

/** Writes all but the last line. It gives `seen` the BSON of each document. */
async function writeRecords(
  view: View,
  book: string,
  lines: DumpLines,
  onProgress: OnProgress,
  seen?: (bson: Uint8Array) => void,
): Promise<void> {
  const total = onProgress ? totalOf(await countRecords(view, book)) : 0;
  let text = lines.first(book);
  for (const kind of KINDS) {
    for await (const bson of recordsOf(view, kind, book)) {
      const json = jsonOf(bson);
      if (json === undefined)
        throw new UsageError(
          `The dump is incomplete, because ${idIn(bson)} in ${view.store[kind].collectionName} could not be restored as it is. It has a field twice, or a value that the driver cannot write, such as the type undefined. Correct it, and run this again.`,
        );
      seen?.(bson);
      text += lines.record(kind, JSON.stringify(json));
      if (text.length < WRITE_AT) continue;
      await write(text);
      text = "";
      onProgress?.({ done: totalOf(lines.counts), total });
    }
  }
  await write(text);
}

async function dumpSnapshot(store: Store, book: string, lines: DumpLines, onProgress: OnProgress): Promise<void> {
  const read = async (view: View): Promise<void> => {
    await writeRecords(view, book, lines, onProgress);
    await warnOfSharedKeys(view, book);
  };
  await inSnapshotSession(store, {}, read, { books: [book] }).catch((error: unknown) => {
    if (hasCode(error, CODE.snapshotTooOld))
      throw new UsageError(
        `${NOT_ONE_INSTANT}: it took longer than the server keeps a snapshot. Write it to a faster place, or raise the server's minSnapshotHistoryWindowInSeconds, which is 300 by default.`,
      );
    if (hasCode(error, CODE.snapshotUnavailable) || hasCode(error, CODE.staleChunkHistory))
      throw new UsageError(`${NOT_ONE_INSTANT}: a collection was made, indexed or moved meanwhile. Run it again.`);
    throw error;
  });
}

/** A standalone server has no snapshots. But if a second reading finds the same, the book was so between the two. */
async function dumpTwice(store: Store, book: string, lines: DumpLines, onProgress: OnProgress): Promise<void> {
  const view = plainView(store, {});
  const [first, second] = [createHash("sha256"), createHash("sha256")];
  await writeRecords(view, book, lines, onProgress, (bson) => first.update(bson));
  for (const kind of KINDS) for await (const bson of recordsOf(view, kind, book)) second.update(bson);
  if (!first.digest().equals(second.digest()))
    throw new UsageError(
      `${NOT_ONE_INSTANT}: the book changed meanwhile, and a standalone server has no snapshots. Stop the writers, and run it again.`,
    );
  await warnOfSharedKeys(view, book);
}

export async function dump(store: Store, args: Arguments): Promise<void> {
  // A book may have terms or holds before it has a line.
  const book =
    args.book !== undefined && (await hasRecords(store, args.book)) ? args.book : (await findBook(store, args)).name;
  const lines = new DumpLines();
  const run = (onProgress?: OnProgress): Promise<void> =>
    (store.topology === "standalone" ? dumpTwice : dumpSnapshot)(store, book, lines, onProgress);
  // On a terminal the output is its own progress, and a bar would break into it.
  await (process.stdout.isTTY ? run() : withProgress(`Dumping ${book}`, run));
  await write(lines.last());
}
