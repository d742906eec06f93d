// What a definition would have said, found in the data instead.
import {
  about,
  bookNames,
  type BookSettings,
  currenciesLeftOut,
  distinctValues,
  filterOf,
  findMixedCurrency,
  findMoney,
  type GroupKey,
  leftOutNote,
  type Measure,
  mixedNote,
  parseSettings,
  periodNamed,
  plainView,
  Presentation,
  type Selection,
  show,
  sortedCurrencies,
  type Store,
  type Subtotal,
  sumLines,
  withView,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { warn } from "./terminal.js";
import { UsageError } from "./usage.js";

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

/** A stored book's name need not be one that a new book could have. */
export function settingsOf({ layout }: Store, name: string, { precision }: Pick<Arguments, "precision">): BookSettings {
  return { ...parseSettings(layout, "any", { precision }), name };
}

export async function findBook(store: Store, args: Pick<Arguments, "book" | "precision">): Promise<BookSettings> {
  const { book } = args;
  if (book !== undefined && ((await store.lines.findOne({ book })) ?? (await store.journals.findOne({ book })))) {
    return settingsOf(store, book, args);
  }
  const names = await allBooks(store);
  if (names.length === 0) throw new UsageError(noBooks(store));
  throw new UsageError(
    `${book === undefined ? "Name a book with --book." : `There is no book ${show(book)}.`} The books are ${listed(names)}.`,
  );
}

/** The stored currencies among some sums, sorted. `null` stands for lines without one. */
export function currenciesIn(subtotals: readonly Subtotal[]): (string | null)[] {
  return sortedCurrencies(subtotals.map(({ currency }) => currency));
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
    const known = currenciesIn(
      await withView(store, about(book), (view) => sumLines(view, { book, where: [] }, "total")),
    ).filter((each) => each !== null);
    throw new UsageError(
      `Book ${show(book.name)} has no lines in ${show(currency)}. ${known.length > 0 ? `Its currencies are ${listed(known)}.` : "Its lines have no currency field."}`,
    );
  }
  const [from, to] = [args.from, args.to].map((name) =>
    name ? periodNamed(store.layout.calendar.zone, name) : undefined,
  );
  return { ...selection, from: from?.from, to: to?.to };
}

/** The command keeps the values of a field named `currency` apart, whether or not a ledger declares them. */
export async function findPresentation(store: Store, book: BookSettings, { ledger }: Arguments): Promise<Presentation> {
  const money = ledger === undefined ? await findMoney(plainView(store, {}), book) : store.layout.money;
  return new Presentation(money, book, true);
}

/** Makes a function that gives the notes of a report in one measure: which currencies it leaves out, and which it mixes. */
export async function findNotes(
  store: Store,
  book: BookSettings,
  presentation: Presentation,
  { currency, value, json }: Arguments,
  by: readonly GroupKey[] = [],
): Promise<(measure?: Measure, subtotals?: readonly Subtotal[]) => (string | undefined)[]> {
  const key = await findMixedCurrency(plainView(store, {}), book.name, presentation);
  const mixed = by.some(({ path }) => path === key) ? undefined : mixedNote(key);
  // Some of the JSON forms have no place for it.
  if (mixed && json) warn(mixed);
  const hasOnePart = (currency ?? value) !== undefined;
  return (measure, subtotals = []) => [
    measure && hasOnePart ? leftOutNote(currenciesLeftOut(presentation, measure, subtotals)) : undefined,
    mixed,
  ];
}

/** What a report is shown in: the currency that was asked for, or else each currency of its sums. */
export function measuresFor(presentation: Presentation, args: Arguments, subtotals: readonly Subtotal[]): Measure[] {
  const { currency } = args;
  return (currency === undefined ? currenciesIn(subtotals) : [currency]).map((each) => presentation.measure(each));
}

/** The same, or the valuation that was asked for. A report without lines gets one measure, so that it keeps its columns. */
export function reportMeasures(presentation: Presentation, args: Arguments, subtotals: readonly Subtotal[]): Measure[] {
  const { value, rates } = args;
  if (value !== undefined) {
    const valued = presentation.valued({ currency: value, rates });
    for (const code of Object.keys(rates)) presentation.money.parseCurrency(code);
    return [valued];
  }
  const measures = measuresFor(presentation, args, subtotals);
  return measures.length > 0 ? measures : [presentation.measure(null)];
}
