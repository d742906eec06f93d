// The command `restore`: it checks a dump, compares it with what the database has, and inserts the rest.
import { setFlagsFromString } from "node:v8";
import { CODE, hasCode, idsOfBook, parseChecks, plainView, printable, show, type Store } from "../../internal.js";
import type { Arguments } from "../arguments.js";
import { settingsOf } from "../discover.js";
import { rebuildBook } from "../rebuild.js";
import { counted, type OnProgress, print, withProgress } from "../terminal.js";
import { UsageError } from "../usage.js";
import { verifyBooks } from "../verify.js";
import { bsonOf, documentIn, type Exact, fieldOf, idIn, isSame } from "./document-text.js";
import { DumpFile, type DumpRecord } from "./dump-file.js";
import { countRecords, type Counts, type Kind, KINDS, noCounts, recordsWithIds, totalOf } from "./records.js";

const BATCH = { documents: 500, characters: 2 ** 20 };

interface Batch {
  kind: Kind;
  documents: Exact[];
}

function isOfBook(kind: Kind, document: Exact, book: string): boolean {
  if (kind !== "keys" && kind !== "terms" && kind !== "closings") return fieldOf(document, "book") === book;
  return String(fieldOf(document, "_id")).startsWith(idsOfBook("", book).$gte);
}

function documentOf(file: DumpFile, { kind, text, line }: DumpRecord): Exact {
  try {
    const document = documentIn(text);
    if (fieldOf(document, "_id") !== undefined && isOfBook(kind, document, file.book)) return document;
    throw new Error(`it has no document of book ${show(file.book)}`);
  } catch (error) {
    throw file.refusal(`cannot be read at line ${line}: ${(error as Error).message}`);
  }
}

async function* batchesOf(file: DumpFile, onProgress: OnProgress): AsyncGenerator<Batch> {
  let batch: Batch | undefined;
  let characters = 0;
  for await (const record of file.records(onProgress)) {
    const isFull = characters >= BATCH.characters || batch?.documents.length === BATCH.documents;
    if (batch?.kind !== record.kind || isFull) {
      if (batch) yield batch;
      [batch, characters] = [{ kind: record.kind, documents: [] }, 0];
    }
    batch.documents.push(documentOf(file, record));
    characters += record.text.length;
  }
  if (batch) yield batch;
}

/** The documents of a batch that the database lacks. It throws if that has one of them with other content. */
async function missingOf(store: Store, { kind, documents }: Batch): Promise<Exact[]> {
  const ids = documents.map((document) => fieldOf(document, "_id"));
  const missing = new Map(documents.map((document, index) => [String(ids[index]), document]));
  for await (const stored of recordsWithIds(store, kind, ids)) {
    const id = idIn(stored);
    const dumped = missing.get(id);
    if (!dumped || !isSame(bsonOf(dumped), stored))
      throw new UsageError(`The document ${id} in ${store[kind].collectionName} differs from the one in the dump.`);
    missing.delete(id);
  }
  return [...missing.values()];
}

/** Throws if the book has more documents than the `shared` ones, which are in the dump too. */
function refuseOthers(store: Store, book: string, stored: Counts, shared: Counts): void {
  const kind = KINDS.find((each) => stored[each] > shared[each]);
  if (!kind) return;
  const others = counted(stored[kind] - shared[kind], "document");
  throw new UsageError(`Book ${show(book)} has ${others} in ${store[kind].collectionName} that the dump lacks.`);
}

async function compare(store: Store, file: DumpFile, onProgress: OnProgress): Promise<void> {
  const stored = await countRecords(plainView(store, {}), file.book);
  const shared = noCounts();
  for await (const batch of batchesOf(file, onProgress))
    shared[batch.kind] += batch.documents.length - (await missingOf(store, batch)).length;
  refuseOthers(store, file.book, stored, shared);
}

/** Resolves to how many documents it inserted. */
async function insert(store: Store, file: DumpFile, onProgress: OnProgress): Promise<number> {
  let inserted = 0;
  for await (const batch of batchesOf(file, onProgress)) {
    const missing = await missingOf(store, batch);
    const options = { forceServerObjectId: true, writeConcern: { w: "majority" } } as const;
    try {
      if (missing.length > 0) await store[batch.kind].insertMany(missing as never[], options);
    } catch (error) {
      if (!hasCode(error, CODE.duplicateKey)) throw error;
      throw new UsageError(
        `The book is only partly restored, because a unique index refused a document. Drop the index, or remove the other document, and run this again. ${(error as Error).message}`,
      );
    }
    inserted += missing.length;
  }
  // Somebody may have written to the book meanwhile.
  refuseOthers(store, file.book, await countRecords(plainView(store, {}), file.book), file.counts);
  return inserted;
}

async function check(store: Store, file: DumpFile): Promise<void> {
  await withProgress("Checking the file", async (onProgress) => {
    for await (const record of file.records(onProgress)) void record;
  });
  await withProgress("Comparing", (onProgress) => compare(store, file, onProgress));
}

export async function restore(store: Store, args: Arguments): Promise<void> {
  // Rebuilding and verifying make much garbage. By default V8 lets that grow to several times what is in use.
  for (const flag of ["--optimize-for-size", "--heap-growing-percent=30"]) setFlagsFromString(flag);
  // A mistake in an option for verifying is refused now, and not at the end.
  parseChecks({ except: args.except });
  settingsOf(store, "any", args);
  const file = new DumpFile(args.file!);
  await check(store, file).catch((error: unknown) => {
    throw error instanceof UsageError ? new UsageError(`${error.message} Nothing was stored.`) : error;
  });
  const inserted = await withProgress(`Restoring ${file.book}`, (onProgress) => insert(store, file, onProgress));
  const present = totalOf(file.counts) - inserted;
  const already = present > 0 ? ` Another ${present.toLocaleString("en")} were there already.` : "";
  await print(
    printable(
      `Restored ${counted(inserted, "document")} of book ${show(file.book)}, with its lines in ${store.lines.collectionName}.${already}`,
    ),
    "",
  );
  const book = settingsOf(store, file.book, args);
  await rebuildBook(store, book);
  await verifyBooks(store, [book], args);
}
