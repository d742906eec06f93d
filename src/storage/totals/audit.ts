// Compares a book's totals with its lines. The lines up to a cursor never change, so they may be read at leisure.
import { lineage } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { readSum, type Sum } from "../../values/amounts/sum.js";
import { withView } from "../isolation.js";
import type { Store } from "../store.js";
import { show } from "../../values/errors/index.js";
import type { StoredLine } from "../documents.js";
import { isDate } from "../../values/dates.js";
import { type Position, readPosition } from "./counter.js";
import { dayOf, firstDayOf, ofBook, type Subtree } from "./keys.js";
import { sliceOf } from "./scan.js";

/** Past this many, accounts share a few tallies, so that memory has a bound. */
const MOST_NAMED = 20_000;
const SHARED_TALLIES = 1_024;

/** A sum as one number, weighted so that changes to its parts do not cancel. */
function checksum({ credit, debit, notes }: Sum): Decimal {
  return credit.times(7919).plus(debit.times(104_729)).plus(Decimal.fromNumber(notes));
}

/** The checksums of an account's three kinds of total, the dated ones weighted by their day. */
type Tally = [all: Decimal, blocks: Decimal, days: Decimal];

function add(tallies: Map<string, Tally>, key: string, tally: Tally): void {
  const known = tallies.get(key);
  if (!known) tallies.set(key, [...tally]);
  else for (const kind of [0, 1, 2] as const) known[kind] = known[kind].plus(tally[kind]);
}

/** Never zero, so that no day drops out. */
function weightOf(day: number): number {
  return 2 * day + 1;
}

export class TotalsAudit {
  /** Lines minus totals, by account and currency. */
  private readonly differences = new Map<string, Tally>();
  /** Lines that are not yet added to their ancestors. */
  private readonly pending = new Map<string, Tally>();
  private highestSeq = 0;
  private position: Position | undefined;

  private constructor(
    private readonly store: Store,
    private readonly book: string,
  ) {}

  static async start(store: Store, book: string): Promise<TotalsAudit> {
    if (store.topology === "standalone") return new TotalsAudit(store, book);
    return withView(store, {}, async ({ options, confirm }) => {
      await confirm?.();
      const audit = new TotalsAudit(store, book);
      audit.position = await readPosition(store, book, options.session);
      const filter = { ...ofBook(book), epoch: audit.position?.epoch, notes: { $exists: true } };
      if (audit.position)
        for await (const total of store.totals.find(filter, { ...options, batchSize: 100 })) audit.subtract(total);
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

  private subtract(total: Record<string, unknown>): void {
    const negated = (sum: typeof total): Decimal => checksum(readSum(sum, Number(sum.notes))).times(-1);
    const { ZERO } = Decimal;
    let days = ZERO;
    for (const [field, sum] of Object.entries(total.days ?? {})) {
      days = days.plus(
        negated(sum as typeof total).times(weightOf(firstDayOf(Number(total.block)) + Number(field.slice(1)))),
      );
    }
    const tally: Tally = total.block === undefined ? [negated(total), ZERO, ZERO] : [ZERO, negated(total), days];
    this.tally(total.account as Subtree, total.currency, tally);
  }

  see(line: StoredLine): void {
    if (!this.position || typeof line._seq !== "number") return;
    this.highestSeq = Math.max(this.highestSeq, line._seq);
    if (line._seq > this.position.cursor) return;
    const slice = sliceOf(line);
    const sum = checksum(slice);
    const dated = isDate(line.datetime) ? sum : Decimal.ZERO;
    const weight = isDate(line.datetime) ? weightOf(dayOf(line.datetime.getTime())) : 0;
    const key = JSON.stringify([slice.account, slice.currency]);
    add(this.pending, key, [sum, dated, dated.times(weight)]);
    if (this.pending.size >= MOST_NAMED) this.flush();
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
    const now = this.position && (await readPosition(this.store, this.book));
    if (!now?.epoch.equals(this.position?.epoch)) return [];
    this.flush();
    // Totals keep 34 digits. What lies far below the 18 places of any amount here is their rounding.
    const wrong = [...this.differences].filter(([, tally]) => tally.some((each) => each.round(20).sign !== 0));
    const messages = wrong.map(([key]) => {
      const identity = JSON.parse(key) as number | [Subtree, string | null];
      if (typeof identity === "number") return "The totals of some accounts differ from their lines.";
      const [account, currency] = identity;
      return `The totals of ${account === null ? "the book" : show(account)}${currency === null ? "" : ` in ${show(currency)}`} differ from its lines.`;
    });
    if (this.highestSeq > now.counter) messages.push("Some lines carry a _seq that this book never gave out.");
    return [...new Set(messages)];
  }
}
