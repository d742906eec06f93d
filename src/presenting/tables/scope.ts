// What a report or a file is of: its book, its period, its time zone and its currency.
import type { Measure } from "../../reading/reports/measure.js";
import type { Selection } from "../../storage/selection.js";
import { dayAt } from "../../values/time/periods.js";
import type { Zone } from "../../values/time/zone.js";

export class Scope {
  readonly book: string;
  /** Days in the time zone. */
  readonly from: string | null;
  readonly to: string | null;
  readonly timeZone: string;
  readonly currency: string | null;
  /** Those of a valuation. */
  readonly rates: Record<string, string> | undefined;
  readonly #notes: string[] = [];

  constructor(zone: Zone, { book, from, to, currency }: Selection, measure?: Measure) {
    this.book = book.name;
    this.from = from ? dayAt(zone, from) : null;
    this.to = to ? dayAt(zone, to) : null;
    this.timeZone = zone.name;
    this.currency = (measure ? measure.unit.currency : currency) ?? null;
    const rates = [...(measure?.valuation?.rates ?? [])].filter(([code]) => code !== this.currency);
    this.rates = measure?.valuation && Object.fromEntries(rates.map(([code, rate]) => [code, String(rate)]));
  }

  /** Sentences that say what the report leaves out, or how it could be misread. Its page, print and file all have them. */
  get notes(): readonly string[] {
    return this.#notes;
  }

  noting(...notes: (string | false | undefined)[]): this {
    for (const note of notes) if (note) this.#notes.push(note);
    return this;
  }

  get period(): string {
    const { from, to } = this;
    if (from && to) return from === to ? from : `${from} to ${to}`;
    return from ? `from ${from}` : to ? `up to ${to}` : "all dates";
  }

  /** As `USD 0.92, GBP 1.15`. */
  private get ratesText(): string {
    return Object.entries(this.rates ?? {})
      .map((pair) => pair.join(" "))
      .join(", ");
  }

  /** One line, to stand above or below a table. */
  toString(): string {
    const currency = this.ratesText ? `valued in ${this.currency} at ${this.ratesText}` : `in ${this.currency}`;
    return `Book ${this.book}, ${this.period}, time zone ${this.timeZone}${this.currency === null ? "" : `, ${currency}`}`;
  }

  /** The columns that follow a report's own in a CSV, each with its value. */
  get columns(): Record<string, string> {
    return {
      Book: this.book,
      From: this.from ?? "",
      To: this.to ?? "",
      "Time zone": this.timeZone,
      Currency: this.currency ?? "",
      ...(this.rates && { Rates: this.ratesText }),
      ...(this.notes.length > 0 && { Notes: this.notes.join(" ") }),
    };
  }
}
