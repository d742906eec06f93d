// One request: its parameters, the book that it is about, and its way to the database.
import {
  about,
  type AccountTypes,
  type BookSettings,
  CREDITS_MINUS_DEBITS,
  currenciesLeftOut,
  dayAt,
  faultInName,
  findMixedCurrency,
  findMoney,
  type GroupKey,
  InvalidInputError,
  type Layout,
  leftOutNote,
  type Measure,
  mixedNote,
  normalSignOf,
  openStore,
  parseCount,
  parseName,
  parseSettings,
  type Period,
  periodNamed,
  Presentation,
  Scope,
  type Selection,
  show,
  type Subtotal,
  USUAL_TYPES,
  type View,
  withView,
} from "../internal.js";
import type { Address } from "./http/address.js";
import { Names } from "./names.js";
import type { Html } from "./parts/html.js";
import type { Callbacks, Source } from "./source.js";

/** The parameters of a link. `null` and `undefined` leave one out. */
export type Params = Record<string, string | number | undefined | null>;

export type Dates = Pick<Selection, "from" | "to">;

/** A value in a form that cannot be used. `field` is the name of its control. */
export class Mistake extends Error {
  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

export interface Form {
  /** The names of its controls. */
  fields: readonly string[];
  /** The filters that are in use, in words. */
  used: string;
  html(mistake?: Mistake): Html;
}

export class NotFound extends Error {
  /** `searched` is what the error page offers to search for. */
  constructor(
    message: string,
    readonly title: string = "Not found",
    readonly searched?: string,
  ) {
    super(message);
  }
}

const DOWNLOAD_PARAMS = ["format", "separator", "decimal"];

export class Visit {
  readonly layout: Layout;
  readonly types: AccountTypes;
  readonly names: Names;
  readonly base: string;
  readonly path: string;
  readonly params: URLSearchParams;
  /** The period as the address has it, once it is known to be valid. Every link carries it on. */
  period: Params = {};
  /** The page's form, once it is made. After a mistake it is shown again, so that the mistake can be corrected. */
  form: Form | undefined;
  /** The parameters that the page takes, once they are checked. */
  isTaken: (name: string) => boolean = () => false;
  /** The key in which the book's lines name a currency that sums do not keep apart, if they do. */
  mixedCurrency: string | undefined;
  private readonly deadline: number;
  private opened: { book: BookSettings; presentation: Presentation } | undefined;

  /** `books` are the only ones that this request may see, or `undefined` for all. */
  constructor(
    readonly source: Source,
    readonly callbacks: Callbacks,
    readonly books: readonly string[] | undefined,
    address: Address,
  ) {
    this.layout = source.layout();
    this.types = this.layout.chart ?? USUAL_TYPES;
    this.deadline = Date.now() + (source.timeLimitMs ?? 20_000);
    this.names = new Names(callbacks, () => this.timeLeftMs);
    this.base = address.base;
    this.path = address.path;
    this.params = address.params;
  }

  private get timeLeftMs(): number {
    return Math.max(1, this.deadline - Date.now());
  }

  get wantsCsv(): boolean {
    return this.choice("format", ["csv"]) === "csv";
  }

  /** The book's name, once it is known to exist. */
  get bookName(): string | undefined {
    return this.opened?.book.name;
  }

  get book(): BookSettings {
    return this.opened!.book;
  }

  get presentation(): Presentation {
    return this.opened!.presentation;
  }

  /** What gives accounts their normal side. A file cannot say that types were assumed, so there only a chart does. */
  get sides(): AccountTypes | undefined {
    return this.wantsCsv ? this.layout.chart : this.types;
  }

  /** Multiplies credits minus debits to put them on an account's normal side. It is 1 where there is none. */
  signOf(account: string): 1 | -1 {
    return normalSignOf(this.sides, account) ?? 1;
  }

  /** Whether an account's stored terms are in force. Without a chart, the viewer assumes that they are. */
  enforcesTerms(account: string): boolean {
    const { chart } = this.layout;
    return !chart || chart.ruleFor(account)?.controlled === true;
  }

  scopeOf(selection: Selection, measure?: Measure): Scope {
    return new Scope(this.layout.calendar.zone, selection, measure);
  }

  /**
   * The scope of a page of sums. It notes the currencies of `subtotals` that `measure` leaves out, and those that are
   * mixed, unless the sums are split `by` them.
   */
  async scopeOfSums(
    selection: Selection,
    measure?: Measure,
    subtotals: readonly Subtotal[] = [],
    by?: GroupKey,
  ): Promise<Scope> {
    const { presentation, book } = this;
    const mixed = await this.read((view) => findMixedCurrency(view, book.name, presentation));
    this.mixedCurrency = mixed === by?.path ? undefined : mixed;
    const leftOut = measure && leftOutNote(currenciesLeftOut(presentation, measure, subtotals));
    return this.scopeOf(selection, measure).noting(leftOut, mixedNote(this.mixedCurrency));
  }

  /** For a file whose balances would have other signs on the page. */
  get signNote(): string | false {
    return this.sides === undefined && CREDITS_MINUS_DEBITS;
  }

  /** Refuses any parameter that the page would ignore: it would look like the answer to another question. */
  takes(names: readonly string[], prefix?: string): void {
    this.isTaken = (key) => names.includes(key) || (prefix !== undefined && key.startsWith(prefix));
    const other = [...this.params.keys()].find((key) => !this.isTaken(key) && !DOWNLOAD_PARAMS.includes(key));
    if (other !== undefined) throw new InvalidInputError("parameter", other, "this page does not take it");
  }

  /** Finds the book, and checks the parameters of a page about it. Every such page takes `from` and `to`. */
  async open(names: readonly string[], prefix?: string): Promise<void> {
    const name = this.text("book");
    if (name === undefined) throw new InvalidInputError("book", "", "choose one from the list of books");
    const isInUse = (): Promise<unknown> =>
      this.read(
        async ({ store, options }) =>
          (await store.lines.findOne({ book: name }, options)) ??
          (store.hasTotals && store.holds.findOne({ book: name, "journal.datetime": { $exists: true } }, options)),
      );
    const exists = !faultInName(name) && (this.books ? this.books.includes(name) : await isInUse());
    if (!exists) throw new NotFound(`There is no book ${show(name)}.`);
    const { isDefined, precision } = this.source;
    const book = { ...parseSettings(this.layout, "any", { precision }), name };
    const money = isDefined ? this.layout.money : await this.read((view) => findMoney(view, book));
    // An app that declares no currencies may use a field of that name for anything.
    this.opened = { book, presentation: new Presentation(money, book, !isDefined || money.currencies !== undefined) };
    // A page that goes by the dates refuses a bad one once it has made its form.
    const ifValid = (end: string): string | undefined =>
      periodNamed(this.layout.calendar.zone, this.text(end) ?? "") && this.text(end);
    this.period = { from: ifValid("from"), to: ifValid("to") };
    this.takes(["book", "from", "to", ...names], prefix);
  }

  /** Reads in one view, within what is left of the page's time. */
  async read<T>(read: (view: View) => Promise<T>): Promise<T> {
    const left = (): number => this.timeLeftMs;
    return withView(await openStore(this.layout), this.opened ? about(this.opened.book) : {}, (view) => {
      const { command } = view;
      const options = Object.defineProperty({ ...view.options }, "maxTimeMS", { enumerable: true, get: left });
      return read({
        ...view,
        options,
        ...(command && { command: (document) => command({ ...document, maxTimeMS: left() }) }),
      });
    });
  }

  text(name: string): string | undefined {
    const values = new Set(this.params.getAll(name));
    if (values.size > 1) throw new InvalidInputError(name, [...values], "it can have only one value");
    const [value] = values;
    if (value?.includes("\0")) throw new InvalidInputError(name, value, "it holds a NUL");
    return value;
  }

  choice<T extends string>(name: string, allowed: readonly T[]): T | undefined {
    const value = this.text(name);
    if (value === undefined || allowed.includes(value as T)) return value as T | undefined;
    const reason = allowed.length > 0 ? `expected one of ${allowed.join(", ")}` : "there is nothing to choose from";
    throw new InvalidInputError(name, value, reason);
  }

  count(name: string): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    return parseCount(name, /^\d+$/.test(value) ? Number(value) : value, 1, 1_000_000);
  }

  private periodIn(name: string): Period | undefined {
    const value = this.text(name);
    const period = value === undefined ? undefined : periodNamed(this.layout.calendar.zone, value);
    if (value === undefined || period) return period;
    throw new InvalidInputError(name, value, "expected a day such as 2026-01-31, or 2026-01, 2026-Q1 or 2026");
  }

  private dates(): Dates {
    const from = this.periodIn("from")?.from;
    const to = this.periodIn("to")?.to;
    if (from && to && from > to) throw new InvalidInputError("from", this.text("from"), "it is after the To date");
    return { from, to };
  }

  /** The lines that `account`, `from` and `to` ask for. */
  selection(): Selection {
    const account = this.text("account");
    // Medici has stored accounts with empty segments, so those are not refused.
    if (account !== undefined) parseName("account", account);
    return { book: this.book, accounts: account === undefined ? undefined : [account], ...this.dates(), where: [] };
  }

  /** The parameters that ask for some dates, in place of the page's own. */
  paramsFor({ from, to }: Dates): Params {
    const { zone } = this.layout.calendar;
    return { from: from && dayAt(zone, from), to: to && dayAt(zone, to) };
  }

  /** The address of a page of the same book and period. */
  link(path: string, params: Params = {}): string {
    return this.addressOf(path, new URLSearchParams(), { book: this.bookName, ...this.period, ...params });
  }

  /** The address of this page, with some parameters changed. */
  here(changes: Params): string {
    return this.addressOf(this.path, new URLSearchParams(this.params), changes);
  }

  private addressOf(path: string, params: URLSearchParams, changes: Params): string {
    for (const [key, value] of Object.entries(changes)) {
      if (value === undefined || value === null) params.delete(key);
      else params.set(key, String(value));
    }
    return `${this.base}${path}${params.size > 0 ? `?${params}` : ""}`;
  }

  /** Where an error page leads: the same page without its filters, where that can work. */
  wayBack(status: number): string {
    if (!this.opened) return `${this.base}/`;
    const needsMore = status === 404 || ["/statement", "/entry", "/hold"].includes(this.path);
    return this.link(needsMore ? "/accounts" : this.path, { from: null, to: null });
  }
}
