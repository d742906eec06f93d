// The entries that every library is given, and the answers that they must lead to.
import type { Book } from "typed-ledger";

export const BOOK = "Bench";
/** Three segments deep, which is the form that Medici matches fastest. */
export const HOT = "Assets:Bank:Main";
/** The same lines, by a name that Medici must match segment by segment. */
export const HOT_PARENT = "Assets:Bank";
const START = Date.UTC(2023, 0, 1);
const SPAN = 1096 * 86_400_000;

/** A book of `entries` two-line entries over three years, between the hot account and `wallets` wallets. */
export interface History {
  entries: number;
  wallets: number;
}

export const LARGE: History = { entries: 500_000, wallets: 1_000 };

export interface Sale {
  index: number;
  date: Date;
  wallet: string;
  cents: number;
  channel: "web" | "pos";
  client: string;
}

export function wallet(index: number): string {
  return `Liabilities:Wallets:${index}`;
}

export function move(book: Book, from: string, to: string, amount: number): ReturnType<Book["entry"]> {
  return book.entry("Move").debit(from, amount, { channel: "web" }).credit(to, amount, { channel: "web" });
}

export function sale({ entries, wallets }: History, index: number): Sale {
  return {
    index,
    date: new Date(START + Math.floor((index * SPAN) / entries)),
    wallet: wallet((index * 7919) % wallets),
    cents: 1 + ((index * 104_729) % 9973),
    channel: index % 4 === 0 ? "pos" : "web",
    client: `client-${index % 7}`,
  };
}

/** Noon on some day in the last year of the history, different for each `turn`. */
export function asOf(turn: number): Date {
  return new Date(START + (731 + ((turn * 53) % 360) + 0.5) * 86_400_000);
}

/** The balance of the hot account over the first `count` entries, worked out in whole cents. */
export function expected(
  history: History,
  count: number,
  keep: (sale: Sale) => boolean = () => true,
): { balance: number; notes: number } {
  let cents = 0;
  let notes = 0;
  for (let index = 0; index < count; index++) {
    const each = sale(history, index);
    if (keep(each)) [cents, notes] = [cents + each.cents, notes + 1];
  }
  return { balance: -cents / 100, notes };
}

/** Stops the benchmark on a wrong answer. Medici sums doubles, so it gets a hundredth of a cent of slack. */
export function check(what: string, actual: Record<string, unknown>, wanted: Record<string, number>, slack = 0): void {
  for (const [key, value] of Object.entries(wanted)) {
    if (!(Math.abs(Number(actual[key]) - value) <= slack))
      throw new Error(`${what}: ${key} is ${actual[key]}, not ${value}`);
  }
}
