// Conditions on a journal's fields, and the journals that meet them.
import type { Layout } from "../../schemas/layout.js";
import { MOST } from "../../values/bounds.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";
import type { View } from "../view.js";
import { parseCondition } from "./conditions.js";
import { resolveJournalKey } from "./keys.js";
import { narrow, type Selection } from "./selection.js";

export async function parseJournalCondition(layout: Layout, key: string, value: unknown): Promise<Fields> {
  // A journal that is not void has no such field.
  if (key === "voided" && value === false) return { voided: { $ne: true } };
  const journals = { calendar: layout.calendar, resolve: (each: string) => resolveJournalKey(layout, each) };
  return parseCondition(journals, key, journals.resolve(key), value);
}

/** Turns a selection's conditions on journals into one on lines. Nothing of it is cached, so no edit can outdate it. */
export async function withJournalsFound({ store, options }: View, selection: Selection): Promise<Selection> {
  const { ofJournal, book } = selection;
  if (!ofJournal) return selection;
  const limit = MOST.matchingJournals + 1;
  const filter = { book: book.name, $and: ofJournal };
  const found = await store.journals
    .find(filter, { ...options, projection: { _id: 1 }, limit, batchSize: limit })
    .toArray();
  if (found.length === limit)
    throw new InvalidInputError(
      "_journal",
      ofJournal,
      `it matches more than ${MOST.matchingJournals} journals; add dates to it`,
    );
  return {
    ...narrow(selection, { _journal: { $in: found.map(({ _id }) => _id) } }),
    ofJournal: undefined,
    asked: selection.asked ?? selection,
  };
}
