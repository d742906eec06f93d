import type { StoredJournal } from "../storage/documents.js";
import type { ObjectId } from "../values/ids.js";
import { type Fields, snapshot } from "../values/plain.js";
import type { Owner } from "./settings.js";

/** A journal as a write returns it: the stored fields as its own properties, and two methods. */
class Journal {
  readonly #book: Owner;

  constructor(book: Owner) {
    this.#book = book;
  }

  toObject(): Fields {
    return snapshot({ ...this }, "journal", -Infinity) as Fields;
  }

  void(reason?: unknown, options?: unknown): Promise<unknown> {
    return this.#book.void((this as unknown as StoredJournal)._id, reason, options);
  }
}

export function journalOf(book: Owner, stored: object, original?: ObjectId): StoredJournal {
  const journal = Object.assign(new Journal(book), stored) as unknown as StoredJournal;
  // As in Medici, it can be read here, but is stored on the lines alone.
  if (original && !("_original_journal" in journal))
    Object.defineProperty(journal, "_original_journal", { value: original });
  return journal;
}
