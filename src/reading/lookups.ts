// The parts of a query that parsing cannot finish, because they need the database.
import { narrow, type Selection } from "../storage/selection.js";
import { perStore } from "../storage/store.js";
import type { View } from "../storage/view.js";
import { subtreesCondition } from "../values/accounts.js";
import { MOST } from "../values/bounds.js";
import { InvalidInputError, show, warnOnce } from "../values/errors/index.js";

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

const MOST_TRIED = 200;
const tried = perStore(() => new Set<string>());

/** An array is one account's segments in `debit` and `credit`, but a list in a query. This warns if that account exists. */
export async function warnIfSegments({ store, options }: View, { book, asSegments }: Selection): Promise<void> {
  if (asSegments === undefined) return;
  const known = tried(store);
  const name = JSON.stringify([book.name, asSegments]);
  if (known.has(name) || known.size >= MOST_TRIED) return;
  known.add(name);
  const filter = { book: book.name, accounts: subtreesCondition([asSegments]) };
  if (!(await store.lines.findOne(filter, { ...options, projection: { _id: 1 } }))) return;
  const message = `In a query, the account ${show(asSegments.split(":"))} is a list of accounts. For the one account with those segments, write ${show(asSegments)}.`;
  warnOnce(store.layout, "ACCOUNT_LIST", message);
}
