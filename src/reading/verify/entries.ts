// Reads each journal together with the lines that name it, by merging three sorted cursors in constant memory.
import type { mongo } from "mongoose";
import { ignore } from "../../storage/turns.js";
import type { View } from "../../storage/view.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import { isId, type ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";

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
  "_refunded_line",
  "accounts",
  "account_path",
  "credit",
  "debit",
  "currency",
  "meta.currency",
  "meta._refunded_line",
  "datetime",
  "timestamp",
  "voided",
  "void_reason",
];
const JOURNAL_FIELDS = ["_transactions", "datetime", "voided", "void_reason", "_refunds"];

/** A cursor sorted by one id, taken apart into runs that share it. */
class Runs<T extends Fields> {
  /** The next document's id as text, `""` if it has no id, or nothing at the end. */
  head: string | undefined;
  private buffer: T[] = [];
  private at = 0;
  private more: Promise<boolean> | undefined;

  constructor(
    private readonly cursor: mongo.FindCursor<T>,
    private readonly field: string,
    /** Whether the server may work on the next batch meanwhile. A session allows only one command at a time. */
    private readonly readsAhead: boolean,
  ) {}

  async fill(): Promise<void> {
    this.buffer = (await (this.more ?? this.cursor.hasNext())) ? this.cursor.readBufferedDocuments() : [];
    this.more = this.readsAhead && this.buffer.length > 0 ? this.cursor.hasNext() : undefined;
    this.more?.catch(ignore);
    this.moveTo(0);
  }

  private moveTo(at: number): void {
    this.at = at;
    const document = this.buffer[at];
    this.head = document && (isId(document[this.field]) ? (document[this.field] as ObjectId).toHexString() : "");
  }

  /** The documents with this id. It is a promise only where they reach the end of a batch. */
  take(id: string, run: T[] = []): T[] | Promise<T[]> {
    // Documents without an id have nothing in common, so they come one at a time.
    while (this.head === id && (id !== "" || run.length === 0)) {
      run.push(this.buffer[this.at]!);
      this.moveTo(this.at + 1);
      if (this.at === this.buffer.length) return this.fill().then(() => this.take(id, run));
    }
    return run;
  }

  async close(): Promise<void> {
    await this.more?.catch(ignore);
    await this.cursor.close();
  }
}

function earlier(a: string | undefined, b: string | undefined): string | undefined {
  return a === undefined || (b !== undefined && b < a) ? b : a;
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
        batchSize: 400,
        allowDiskUse: true,
      }),
      field,
      !options.session,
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
      const id = earlier(journals.head, earlier(lines.head, followers.head));
      if (id === undefined) return;
      const journal = (await journals.take(id))[0];
      const own = await lines.take(id);
      const following = followers.head === id ? await followers.take(id) : [];
      if (journal ?? own[0])
        yield {
          id: id === "" ? undefined : (journal?._id ?? own[0]?._journal),
          journal,
          lines: own,
          followers: following,
        };
    }
  } finally {
    for (const runs of all) await runs.close();
  }
}
