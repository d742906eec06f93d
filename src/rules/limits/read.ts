// Reads the standing of some accounts. Their balances, holds, terms and the server's clock mostly come in one trip.
import { type Around, around, guessServerTime } from "../../storage/clock.js";
import type { StoredTerms } from "../../storage/documents.js";
import { type Parts, readTogether } from "../../storage/together.js";
import { type Riders, type Subtotal, sumLines } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { depthOf } from "../../values/accounts.js";
import { addSums, NOTHING } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { LAST_MS } from "../../values/time/dates.js";
import { HeldAmounts } from "../holds/held.js";
import { LaterLines } from "./changes.js";
import { keyOf, type Subject } from "./moves.js";
import { NOTHING_HELD, type Standing } from "./standing.js";
import { termsId } from "./terms.js";

export interface Standings {
  /** By each subject's key. A damaged account has its error, so that it fails its own entries and no others. */
  byKey: Map<string, Standing | Error>;
  /** The server's time, which decides whether a hold has expired. */
  now: Date;
  /** The date for an undated write: `now`, or that of an earlier undated one if that is later. */
  present: Date;
  /** For each book whose holds are tallied, the tally's name. */
  tallies: Map<string, string>;
  /** The sums that the balances came from. */
  subtotals: Subtotal[];
}

/** How far off a guess at the server's time may be, before the read has to be repeated. */
const SLACK_MS = 2_000;

async function readBook(view: View, subjects: readonly Subject[], since: number, into: Standings): Promise<void> {
  const { store } = view;
  const { money } = store.layout;
  const { book } = subjects[0]!;
  const byKey = new Map(subjects.map((subject) => [subject.key, subject]));
  const accounts = [...new Set(subjects.map(({ account }) => account))];
  const dated = new Map([...byKey].filter(([, { rule }]) => rule?.atEveryDate));
  const plan = (window: Around): { holds: HeldAmounts; later: LaterLines | undefined; parts: Parts } => {
    const holds = new HeldAmounts(store, book, byKey, window);
    const after = new Date(Math.min(since, window.earliest.getTime()));
    const later = dated.size > 0 ? new LaterLines(book.name, dated, after) : undefined;
    const $match = { _id: { $in: accounts.map((account) => termsId(book.name, account)) } };
    // Terms matter to writes alone.
    const terms = view.isCallers && subjects.some(({ rule }) => rule?.controlled);
    const parts = { holds: holds.part(), later: later?.part(store) };
    return {
      holds,
      later,
      parts: { ...parts, terms: terms ? { from: store.terms, pipeline: [{ $match }] } : undefined },
    };
  };

  const window = around(guessServerTime(store), SLACK_MS);
  let { holds, later, parts } = plan(window);
  const riders: Riders = { parts, clock: true };
  const subtotals: Subtotal[] = [];
  // Accounts of one depth cannot lie inside each other, so one sum serves them all.
  for (const level of groupBy(accounts, (account) => String(depthOf(account))).values()) {
    const selection = { book, accounts: level, where: [] };
    subtotals.push(...(await sumLines(view, selection, "selected", riders.found ? undefined : riders)));
  }
  const { state, now = new Date() } = riders.found!;
  let found = riders.found!.parts;
  if (now < window.earliest || now > window.latest) {
    ({ holds, later, parts } = plan(around(now.getTime(), 0)));
    found = (await readTogether(view, parts)).parts;
  }
  const { held, tally } = await holds.read(view, found.holds!, now, state);
  const { changes, undatedUntil = -Infinity } = (await later?.read(view, found.later!)) ?? {};
  const terms = new Map(((found.terms ?? []) as StoredTerms[]).map((each) => [each.account, each]));
  const sums = groupBy(subtotals, (each) => keyOf(book.name, each.account, money.currencyOf(each)));
  for (const { key, account, currency, sign } of byKey.values()) {
    try {
      const sum = (sums.get(key) ?? []).reduce(addSums, NOTHING);
      const total = money.balance(sum, { precision: book.precision, currency }).times(sign);
      const own = { held: held.get(key) ?? NOTHING_HELD, changes: changes?.get(key) ?? [], terms: terms.get(account) };
      into.byKey.set(key, { total, ...own });
    } catch (error) {
      into.byKey.set(key, error as Error);
    }
  }
  if (tally) into.tallies.set(book.name, tally);
  into.subtotals.push(...subtotals);
  // Of several books, the first was judged at the earliest time, and nothing may count as expired before that.
  if (now < into.now) into.now = now;
  into.present = new Date(Math.max(into.present.getTime(), now.getTime(), undatedUntil));
}

/** There must be a subject. `since` is the earliest date that will be asked about, if that is before now. */
export async function readStandings(
  view: View,
  subjects: readonly Subject[],
  since: number = Infinity,
): Promise<Standings> {
  const standings = {
    byKey: new Map(),
    now: new Date(LAST_MS),
    present: new Date(0),
    tallies: new Map(),
    subtotals: [],
  };
  for (const ofBook of groupBy(subjects, ({ book }) => book.name).values())
    await readBook(view, ofBook, since, standings);
  return standings;
}
