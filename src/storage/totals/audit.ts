// Compares a book's totals with its lines. No new line gets a number up to the cursor, so those may be read at leisure.
import type { mongo } from "mongoose";
import { lineage } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { readSum, type Sum } from "../../values/amounts/sum.js";
import { isDate } from "../../values/time/dates.js";
import { show } from "../../values/errors/index.js";
import type { StoredLine } from "../documents.js";
import { withView } from "../isolation.js";
import type { Store } from "../store.js";
import { plainView } from "../view.js";
import { dayField, dayOf, monthOf, type Subtree, totalsOf } from "./ids.js";
import { sliceOf } from "./scan.js";
import { inspect, readState, type State, type Verdict } from "./state.js";
import type { Subtotal } from "./subtotals.js";

/** Past this many, accounts share a few tallies, so that memory has a bound. */
const MOST_NAMED = 20_000;
const SHARED_TALLIES = 1_024;

/** A sum as one number, weighted so that changes to its parts do not cancel. */
function checksum({ credit, debit, notes }: Sum): Decimal {
  return credit.times(7919).plus(debit.times(104_729)).plus(Decimal.fromNumber(notes));
}

/** The checksums of an account's three kinds of total, the dated ones weighted by their day. */
type Tally = [all: Decimal, months: Decimal, days: Decimal];

function add(tallies: Map<string, Tally>, key: string, tally: Tally): void {
  const known = tallies.get(key);
  if (!known) tallies.set(key, [...tally]);
  else for (const kind of [0, 1, 2] as const) known[kind] = known[kind].plus(tally[kind]);
}

/** Different for each day, and never zero, so that no day drops out. */
function weightOf(month: number, field: string): number {
  return 2 * (32 * month + Number(field.slice(1))) + 1;
}

export class TotalsAudit {
  /** Lines minus totals, by account and currency. */
  private readonly differences = new Map<string, Tally>();
  /** Lines that are not yet added to their ancestors. */
  private readonly pending = new Map<string, Tally>();

  private constructor(
    private readonly store: Store,
    private readonly book: string,
    readonly state: State & { verdict: Verdict },
  ) {}

  static async start(store: Store, book: string): Promise<TotalsAudit> {
    if (!store.hasTotals) return new TotalsAudit(store, book, { doubts: {}, editedFields: [], verdict: "sound" });
    return withView(store, {}, async (view) => {
      await view.confirm?.();
      const audit = new TotalsAudit(store, book, await inspect(view, book));
      if (!audit.state.folded) return audit;
      const filter = { _id: totalsOf(book, String(audit.state.epoch)) };
      for await (const total of store.totals.find(filter, { ...view.options, batchSize: 500 })) audit.subtract(total);
      return audit;
    });
  }

  private tally(account: Subtree, currency: unknown, tally: Tally): void {
    let key = JSON.stringify([account, currency]);
    if (!this.differences.has(key) && this.differences.size >= MOST_NAMED) {
      key = String([...key].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % SHARED_TALLIES, 0));
    }
    add(this.differences, key, tally);
  }

  private subtract(total: mongo.Document): void {
    const negated = (sum: mongo.Document): Decimal => checksum(readSum(sum, Number(sum.notes))).times(-1);
    const { ZERO } = Decimal;
    let days = ZERO;
    for (const [field, sum] of Object.entries<mongo.Document>(total.days ?? {}))
      days = days.plus(negated(sum).times(weightOf(total.month, field)));
    const tally: Tally = total.month === undefined ? [negated(total), ZERO, ZERO] : [ZERO, negated(total), days];
    this.tally(total.account as Subtree, total.currency, tally);
  }

  /** Counts some lines of one day, all of which the totals should hold. */
  see(slice: Subtotal, day: number | null): void {
    const sum = checksum(slice);
    const dated = day === null ? Decimal.ZERO : sum;
    const weight = day === null ? 0 : weightOf(monthOf(day), dayField(day));
    add(this.pending, JSON.stringify([slice.account, slice.currency]), [sum, dated, dated.times(weight)]);
    if (this.pending.size >= MOST_NAMED) this.flush();
  }

  /** Counts any line of the book, if the totals should hold it. */
  seeLine(line: StoredLine): void {
    if (typeof line._seq === "number" && line._seq <= (this.state.folded?.cursor ?? -Infinity))
      this.see(sliceOf(line), isDate(line.datetime) ? dayOf(line.datetime.getTime()) : null);
  }

  private flush(): void {
    for (const [key, tally] of this.pending) {
      const [account, currency] = JSON.parse(key) as [string, string | null];
      for (const each of [...lineage(account), null]) this.tally(each, currency, tally);
    }
    this.pending.clear();
  }

  /** Says what disagrees, once every line has been seen. */
  async finish(): Promise<string[]> {
    const now = this.state.folded && (await readState(plainView(this.store, {}), this.book));
    if (!now?.epoch?.equals(this.state.epoch)) return [];
    this.flush();
    // Totals keep 34 digits. What lies far below the 18 places of any amount here is their rounding.
    const wrong = [...this.differences].filter(([, tally]) => tally.some((each) => each.round(20).sign !== 0));
    const messages = wrong.map(([key]) => {
      const identity = JSON.parse(key) as number | [Subtree, string | null];
      if (typeof identity === "number") return "The totals of some accounts differ from their lines.";
      const [account, currency] = identity;
      return `The totals of ${account === null ? "the book" : show(account)}${currency === null ? "" : ` in ${show(currency)}`} differ from its lines.`;
    });
    return [...new Set(messages)];
  }
}
