// Opens typed-ledger, one of its releases or Medici, with the same custom field. Each gets a process of its own.
import { setTimeout as sleep } from "node:timers/promises";
import mongoose, { type mongo } from "mongoose";
import type { Book, models, mongoTransaction } from "typed-ledger";
import { z } from "zod";
import { importRelease, type Release } from "../dev/releases.js";
import { BOOK, HOT, type History, sale, type Sale } from "./workload.js";

export type Name = "ours" | "medici" | Release;

export interface Library {
  Book: typeof Book;
  mongoTransaction: typeof mongoTransaction;
  models: typeof models;
  book: Book;
  /** What `defineLedger` gave. */
  ledger: unknown;
  db: mongo.Db;
  /** How far its sums may be from the exact answer. */
  slack: number;
  /** Resolves once no numbering or folding is left. */
  caughtUp(): Promise<void>;
}

const channel = { type: String, enum: ["web", "pos"], required: true } as const;

async function caughtUp(db: mongo.Db): Promise<void> {
  // Asking is work for the server too, so a long wait asks seldom.
  for (const start = Date.now(); Date.now() < start + 900_000; await sleep(20 + (Date.now() - start) / 100)) {
    const unnumbered = await db
      .collection("medici_transactions")
      .countDocuments({ book: BOOK, _seq: null }, { limit: 1000, hint: "unnumbered" })
      .catch(() => Infinity);
    const state = await db
      .collection<{ _id: string; counter?: number; cursor?: number }>("medici_totals")
      .find({ _id: { $in: [`["${BOOK}","counter"]`, `cursor["${BOOK}"]`] } })
      .toArray();
    // A tail of under 200 lines is left alone.
    if (unnumbered + (state[0]?.counter ?? 0) - (state[1]?.cursor ?? 0) < 220) return;
  }
  throw new Error("The totals never caught up");
}

interface Options {
  limited?: boolean;
  caps?: { day: number };
  closing?: boolean | undefined;
  setUp?: boolean;
  timeZone?: string;
}

let opened: Promise<Library> | undefined;

/** A process opens one library, and its later jobs get the same. */
export function open(name: Name, uri: string, options: Options = {}): Promise<Library> {
  return (opened ??= connect(name, uri, options));
}

async function connect(name: Name, uri: string, options: Options): Promise<Library> {
  await mongoose.connect(uri);
  const db = mongoose.connection.db!;
  let api;
  if (name !== "medici") {
    const library = await (name === "ours" ? import("typed-ledger") : importRelease(name));
    api = library.defineLedger({
      transaction: { channel, settled: Boolean },
      ...(options.timeZone && { timeZone: options.timeZone }),
      ...(options.closing && { closing: true }),
      meta: z.object({ client: z.string().optional() }),
      ...(options.limited && {
        accounts: {
          [HOT]: { type: "asset" },
          "Liabilities:Wallets:*": { type: "liability", min: 0, ...(options.caps && { caps: options.caps }) },
        } as const,
      }),
    });
  } else {
    api = await import("medici");
    const schema = mongoose.model("Medici_Transaction").schema.clone().clearIndexes().add({ channel });
    api.setTransactionSchema(schema as never);
  }
  if (options.setUp !== false) await api.initModels();
  const ledger = api as unknown as Library;
  const { Book, mongoTransaction, models } = ledger;
  const ours = name !== "medici";
  return {
    Book,
    mongoTransaction,
    models,
    ledger,
    book: new Book(BOOK),
    db,
    slack: ours ? 0 : 1e-4,
    caughtUp: async () => (ours ? caughtUp(db) : undefined),
  };
}

export function entryFor(book: Book, { index, date, wallet, cents, channel, client }: Sale): ReturnType<Book["entry"]> {
  return book
    .entry(`Sale ${index}`, date)
    .debit(HOT, cents / 100, { channel, client })
    .credit(wallet, cents / 100, { channel, client });
}

/** Stores entries as Medici does, through the driver alone. Medici itself would take twenty minutes over a million lines. */
export async function insertAsMedici(db: mongo.Db, history: History, from: number, to: number): Promise<void> {
  const lines: mongo.Document[] = [];
  const journals: mongo.Document[] = [];
  for (let index = from; index < to; index++) {
    const { date: datetime, wallet, cents, channel, client } = sale(history, index);
    const journal = { _id: new mongoose.Types.ObjectId(), datetime, memo: `Sale ${index}`, book: BOOK };
    const line = (accounts: string, credit: number, debit: number): mongo.Document => ({
      ...journal,
      _id: new mongoose.Types.ObjectId(),
      _journal: journal._id,
      accounts,
      account_path: accounts.split(":"),
      credit,
      debit,
      timestamp: new Date(),
      channel,
      meta: { client },
    });
    const own = [line(HOT, 0, cents / 100), line(wallet, cents / 100, 0)];
    lines.push(...own);
    journals.push({ ...journal, _transactions: own.map(({ _id }) => _id) });
  }
  await Promise.all([
    db.collection("medici_transactions").insertMany(lines),
    db.collection("medici_journals").insertMany(journals),
  ]);
}
