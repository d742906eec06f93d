// Reads each journal together with the lines that name it, by merging three sorted cursors in constant memory.
import type { mongo } from "mongoose";
import type { View } from "../database/view.js";
import type { StoredJournal, StoredLine } from "../schemas/documents.js";
import { isId, type ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";

export interface FoundEntry {
  /** Absent for lines whose `_journal` is no id. */
  id: ObjectId | undefined;
  journal: StoredJournal | undefined;
  lines: StoredLine[];
  /** Lines that name it as their `_original_journal`. */
  followers: StoredLine[];
}

const LINE_FIELDS = [
  "_journal",
  "_original_journal",
  "_seq",
  "accounts",
  "account_path",
  "credit",
  "debit",
  "currency",
  "meta.currency",
  "datetime",
  "timestamp",
  "voided",
  "void_reason",
];
const JOURNAL_FIELDS = ["_transactions", "datetime", "voided", "void_reason"];

/** A cursor sorted by one id, taken apart into runs that share it. */
class Runs<T extends Fields> {
  private buffer: T[] = [];
  private at = 0;

  constructor(
    readonly cursor: mongo.FindCursor<T>,
    private readonly field: string,
  ) {}

  /** The next document's id as text, `""` if it has no id, or nothing when the buffer needs filling. */
  get head(): string | undefined {
    const document = this.buffer[this.at];
    return document && (isId(document[this.field]) ? String(document[this.field]) : "");
  }

  async fill(): Promise<boolean> {
    if (this.at < this.buffer.length) return true;
    [this.buffer, this.at] = [(await this.cursor.hasNext()) ? this.cursor.readBufferedDocuments() : [], 0];
    return this.buffer.length > 0;
  }

  async take(id: string): Promise<T[]> {
    const run: T[] = [];
    while (this.head === id) {
      run.push(this.buffer[this.at++]!);
      if (this.at === this.buffer.length) await this.fill();
      // Documents without an id have nothing in common, so they come one at a time.
      if (id === "") break;
    }
    return run;
  }
}

/** Every entry of a book, or those of `only`. */
export async function* entriesOf(
  { store, options }: View,
  book: string,
  only?: ObjectId[],
): AsyncGenerator<FoundEntry> {
  const open = <T extends Fields>(
    collection: "lines" | "journals",
    field: string,
    fields: string[],
    filter: Fields = {},
  ): Runs<T> => {
    const projection = Object.fromEntries(fields.map((each) => [each, 1]));
    // `$expr` keeps the planner off the indexes that start with `book`, which would need a sort of the whole book.
    const where = only
      ? { [field]: { $in: only }, $expr: { $eq: ["$book", { $literal: book }] } }
      : { book, ...filter };
    return new Runs(
      store[collection].find<T>(where, {
        ...options,
        projection,
        sort: { [field]: 1 },
        batchSize: 2_000,
        allowDiskUse: true,
      }),
      field,
    );
  };
  const journals = open<StoredJournal>("journals", "_id", JOURNAL_FIELDS);
  const lines = open<StoredLine>("lines", "_journal", LINE_FIELDS);
  const followers = open<StoredLine>("lines", "_original_journal", LINE_FIELDS, {
    _original_journal: { $exists: true },
  });
  const all = [journals, lines, followers];
  try {
    for (const runs of all) await runs.fill();
    for (;;) {
      const [id] = all.flatMap((runs) => runs.head ?? []).sort();
      if (id === undefined) return;
      const entry = {
        journal: (await journals.take(id))[0],
        lines: await lines.take(id),
        followers: await followers.take(id),
      };
      if (entry.journal ?? entry.lines[0])
        yield { id: id === "" ? undefined : (entry.journal?._id ?? entry.lines[0]?._journal), ...entry };
    }
  } finally {
    for (const runs of all) await runs.cursor.close();
  }
}
