// One request: its parameters, the book that it is about, and its way to the database.
import { parseSettings } from "../book/settings.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { withView } from "../storage/isolation.js";
import type { Selection } from "../storage/query/selection.js";
import { openStore } from "../storage/store.js";
import type { View } from "../storage/view.js";
import { parseAccount } from "../values/accounts.js";
import { InvalidInputError, show } from "../values/errors/index.js";
import { faultInName } from "../values/names.js";
import { parseCount } from "../values/plain.js";
import { type Period, periodNamed } from "../values/time/periods.js";
import { Amounts } from "./amounts.js";

/** What the viewer shows. */
export interface Source {
  layout(): Layout;
  /** Whether the layout is an app's own. If not, what it would declare is found in the data. */
  isDefined: boolean;
  books?: readonly string[] | undefined;
  precision?: number | undefined;
  timeLimitMs?: number | undefined;
}

export type Params = Record<string, string | number | undefined | null>;

export class NotFound extends Error {}

export class Visit {
  readonly layout: Layout;
  private readonly deadline: number;
  private opened: { book: BookSettings; amounts: Amounts } | undefined;

  constructor(
    readonly source: Source,
    readonly base: string,
    readonly path: string,
    readonly params: URLSearchParams,
  ) {
    this.layout = source.layout();
    this.deadline = Date.now() + (source.timeLimitMs ?? 20_000);
    params.delete("token");
    for (const key of new Set(params.keys())) if (params.getAll(key).every((value) => value === "")) params.delete(key);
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

  get amounts(): Amounts {
    return this.opened!.amounts;
  }

  /** Refuses any parameter that the page would ignore: it would look like the answer to another question. */
  takes(names: readonly string[], prefix?: string): void {
    const other = [...this.params.keys()].find(
      (key) => !["format", ...names].includes(key) && !(prefix && key.startsWith(prefix)),
    );
    if (other !== undefined) throw new InvalidInputError("parameter", other, "this page does not take it");
  }

  /** Checks the parameters of a page about one book, and finds the book. */
  async open(names: readonly string[], prefix?: string): Promise<void> {
    const name = this.text("book");
    if (name === undefined) throw new InvalidInputError("book", "", "choose one from the list of books");
    const isAllowed = !faultInName(name) && (this.source.books?.includes(name) ?? true);
    const line = isAllowed && (await this.read(({ store, options }) => store.lines.findOne({ book: name }, options)));
    if (!line && !this.source.books?.includes(name)) throw new NotFound(`There is no book ${show(name)}.`);
    const book = { ...parseSettings(this.layout, "any", { precision: this.source.precision }), name };
    this.opened = { book, amounts: new Amounts(this.source, book, line || undefined) };
    this.takes(["book", ...names], prefix);
  }

  /** Reads in one view, within what is left of the page's time. */
  async read<T>(read: (view: View) => Promise<T>): Promise<T> {
    const left = (): number => Math.max(1, this.deadline - Date.now());
    return withView(await openStore(this.layout), {}, (view) => {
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
    throw new InvalidInputError(
      name,
      value,
      allowed.length > 0 ? `expected one of ${allowed.join(", ")}` : "there is nothing to choose from",
    );
  }

  count(name: string): number | undefined {
    const value = this.text(name);
    return value === undefined
      ? undefined
      : parseCount(name, /^\d+$/.test(value) ? Number(value) : value, 1, 1_000_000);
  }

  private period(name: string): Period | undefined {
    const value = this.text(name);
    const period = value === undefined ? undefined : periodNamed(this.layout.calendar.zone, value);
    if (value === undefined || period) return period;
    throw new InvalidInputError(name, value, "expected a day such as 2026-01-31, or 2026-01, 2026-Q1 or 2026");
  }

  /** The lines that `account`, `from` and `to` ask for. */
  selection(): Selection {
    const [account, from, to] = [this.text("account"), this.period("from")?.from, this.period("to")?.to];
    if (account !== undefined) parseAccount(account);
    if (from && to && from > to) throw new InvalidInputError("from", this.text("from"), "it is after to");
    return { book: this.book, accounts: account === undefined ? undefined : [account], from, to, where: [] };
  }

  /** The address of a page of the same book. */
  link(path: string, params: Params = {}): string {
    const pairs = Object.entries({ book: this.bookName, ...params }).flatMap(([key, value]) =>
      value === undefined || value === null ? [] : [[key, String(value)]],
    );
    return `${this.base}${path}${pairs.length > 0 ? `?${new URLSearchParams(pairs as [string, string][])}` : ""}`;
  }

  /** The address of this page, with some parameters changed. */
  here(changes: Params): string {
    const params = new URLSearchParams(this.params);
    for (const [key, value] of Object.entries(changes)) {
      if (value === undefined || value === null) params.delete(key);
      else params.set(key, String(value));
    }
    return `${this.base}${this.path}?${params}`;
  }

  /** Where an error page leads: the same page without its filters, where that can work. */
  wayBack(status: number): string {
    if (!this.opened) return `${this.base}/`;
    return this.link(status === 404 || ["/statement", "/entry"].includes(this.path) ? "/accounts" : this.path);
  }
}
