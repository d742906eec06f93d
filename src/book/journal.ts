// What writes resolve to.
import type { Hold } from "../infer/results.js";
import type { JournalRow } from "../infer/rows.js";
import type { WidestShape } from "../infer/shape.js";
import { presentHold } from "../reading/holds.js";
import { journalRowOf } from "../reading/rows.js";
import { hasExpired } from "../rules/holds/open-holds.js";
import { serverTime } from "../storage/clock.js";
import type { StoredHold, StoredJournal } from "../storage/documents.js";
import { openStore } from "../storage/store.js";
import { asRead } from "../values/as-read.js";
import type { ObjectId } from "../values/ids.js";
import { snapshot } from "../values/plain.js";
import type { Answer } from "../writing/request.js";
import { markedAsRepeat } from "./repeats.js";
import { LEDGER, type Owner } from "./settings.js";
import type { Journal, JournalMethods } from "./typed-journal.js";

export type AnyJournal = Journal<WidestShape>;

/** A journal as a write returns it: the stored fields as its own properties, and two methods. */
class WithMethods implements JournalMethods<WidestShape> {
  readonly #book: Owner;

  constructor(book: Owner) {
    this.#book = book;
  }

  toObject(): JournalRow<WidestShape> {
    return snapshot({ ...this }, "journal", -Infinity) as JournalRow<WidestShape>;
  }

  void(this: WithMethods & { _id?: unknown }, reason?: unknown, options?: unknown): Promise<AnyJournal> {
    return this.#book.void(this._id, reason, options);
  }
}

export function journalOf(book: Owner, stored: StoredJournal, original?: ObjectId): AnyJournal {
  const row = journalRowOf(stored);
  const journal = Object.assign(
    new WithMethods(book),
    book[LEDGER].layout.journalFields.keys.size > 0 ? { ...row, ...asRead(row) } : row,
  );
  // As in Medici, it can be read here, but is stored on the lines alone.
  if (original && !("_original_journal" in journal))
    Object.defineProperty(journal, "_original_journal", { value: original });
  return journal;
}

export function journalAnswered(
  book: Owner,
  { answer, isRepeat }: Answer<StoredJournal>,
  original?: ObjectId,
): AnyJournal {
  return markedAsRepeat(journalOf(book, answer[0]!, original), isRepeat);
}

/** A repeat can come at any time, so its hold may have expired since. */
export async function holdAnswered(book: Owner, { answer, isRepeat }: Answer<StoredHold>): Promise<Hold<WidestShape>> {
  const { layout } = book[LEDGER];
  const hold = markedAsRepeat(presentHold(layout, { ...answer[0]!, ...asRead({ lines: answer[0]!.lines }) }), isRepeat);
  const mayHaveExpired = isRepeat && hold.status === "open" && hold.expiresAt !== null;
  const isExpired = mayHaveExpired && hasExpired(hold, await serverTime(await openStore(layout)));
  return isExpired ? Object.assign(hold, { status: "expired" }) : hold;
}
