// What a definition would have said, found in the data instead.
import type { Decimal } from "../values/amounts/decimal.js";
import { parseSettings } from "../book/settings.js";
import { bookNames } from "../reading/accounts.js";
import { distinctValues } from "../storage/collection.js";
import { plainView } from "../storage/view.js";
import { periodNamed } from "../values/time/periods.js";
import { withView } from "../storage/isolation.js";
import type { Store } from "../storage/store.js";
import { ConsistencyError, show } from "../values/errors/index.js";
import { filterOf, type Selection } from "../storage/query/selection.js";
import type { BookSettings } from "../schemas/layout.js";
import { type Subtotal, sumLines } from "../storage/totals/index.js";
import { type Arguments, UsageError } from "./arguments.js";

/** A book of journals alone is one too, and is damaged. */
export async function allBooks(store: Store): Promise<string[]> {
  const ofJournals = (await distinctValues(store.journals, "book")).filter((name) => typeof name === "string");
  return [...new Set([...(await bookNames(plainView(store, {}))), ...ofJournals])].sort();
}

export function noBooks({ db, layout }: Store): string {
  return `Database ${show(db.databaseName)} has no books in ${layout.collections.lines}. Check the database's name in the address, and --prefix.`;
}

export function listed(names: readonly string[]): string {
  return names.slice(0, 50).map(show).join(", ") + (names.length > 50 ? `, and ${names.length - 50} more` : "");
}

export async function findBook(
  store: Store,
  { book, precision }: Pick<Arguments, "book" | "precision">,
): Promise<BookSettings> {
  if (book !== undefined && ((await store.lines.findOne({ book })) ?? (await store.journals.findOne({ book })))) {
    return { ...parseSettings(store.layout, "any", { precision }), name: book };
  }
  const names = await allBooks(store);
  if (names.length === 0) throw new UsageError(noBooks(store));
  throw new UsageError(
    `${book === undefined ? "Name a book with --book." : `There is no book ${show(book)}.`} The books are ${listed(names)}.`,
  );
}

export function sumByAccount(store: Store, selection: Selection): Promise<Subtotal[]> {
  return withView(store, {}, (view) => sumLines(view, selection, "account"));
}

/** The stored currencies among some sums, sorted. `null` stands for lines without one. */
export function currenciesIn(subtotals: readonly Subtotal[]): (string | null)[] {
  return [...new Set(subtotals.map(({ currency }) => currency))].sort((a, b) => ((a ?? "") < (b ?? "") ? -1 : 1));
}

/** The lines that the arguments ask for, in every currency. An account or a currency that the book lacks is a mistake. */
export async function findSelection(store: Store, args: Arguments): Promise<Selection> {
  const { account, currency } = args;
  const book = await findBook(store, args);
  const selection = { book, accounts: account === undefined ? undefined : [account], where: [] };
  if (account !== undefined && !(await store.lines.findOne(filterOf(selection)))) {
    throw new UsageError(
      `Book ${show(book.name)} has no account ${show(account)}. The balance command, with no account, lists them.`,
    );
  }
  if (currency !== undefined && !(await store.lines.findOne({ book: book.name, currency }))) {
    const known = currenciesIn(await sumByAccount(store, { book, where: [] })).filter((each) => each !== null);
    throw new UsageError(
      `Book ${show(book.name)} has no lines in ${show(currency)}. ${known.length > 0 ? `Its currencies are ${listed(known)}.` : "Its lines have no currency field."}`,
    );
  }
  const [from, to] = [args.from, args.to].map((name) =>
    name ? periodNamed(store.layout.calendar.zone, name) : undefined,
  );
  return { ...selection, from: from?.from, to: to?.to };
}

/** Gives a sum as the book's own ledger would: rounded if its amounts are doubles, and whole if any is Decimal128. */
export function rounder(store: Store, { name, precision }: BookSettings): (sum: Decimal) => Promise<Decimal> {
  let decimalLine: Promise<unknown> | undefined;
  return async (sum) => {
    if (!sum.readable)
      throw new ConsistencyError("A line in this sum has an amount that is no number. The verify command names it.");
    // Finding out can take a scan, so it waits until it would make a difference.
    const { asText, currencies } = store.layout.money;
    if (asText || sum.places <= Math.max(precision, ...[...(currencies?.values() ?? [])].map(Number))) return sum;
    decimalLine ??= store.lines.findOne({ book: name, credit: { $type: "decimal" } });
    return (await decimalLine) ? sum : sum.round(precision);
  };
}
