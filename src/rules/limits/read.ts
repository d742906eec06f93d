// Reads the standing of some accounts: their balances, holds, outflows and terms, all at one instant of the server's
// clock. For one book, that usually takes one round trip.
import { sumEachAndRead } from "../../cache/index.js";
import { type Around, around, guessServerTime } from "../../storage/clock.js";
import type { StoredTerms } from "../../storage/documents.js";
import { perStore } from "../../storage/store.js";
import type { Subtotal } from "../../storage/subtotals.js";
import { type Found, type Parts, readTogether } from "../../storage/together.js";
import type { View } from "../../storage/view.js";
import { levelsOf } from "../../values/accounts.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import { addSums, NOTHING } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { ConsistencyError, show } from "../../values/errors/index.js";
import { anyHoldPart, heldAt, heldPart } from "../holds/held.js";
import { laterChanges, laterPart } from "./changes.js";
import { keyOf, type Subject } from "./moves.js";
import { cappedByRule, outflowsAt, outflowsPart } from "./outflows.js";
import { EMPTY, type Standing, withHolds } from "./standing.js";
import { termsId } from "./terms.js";

export interface Standings {
  /** By each subject's key. A damaged account has its error, so that it fails its own entries and no others. */
  byKey: Map<string, Standing | Error>;
  /** The server's time. Every hold of every book has expired, or not, by this one reading. */
  now: Date;
  /** The date for an undated write: `now`, or that of an earlier undated one if that is later. */
  present: Date;
  /** The sums that the balances came from. */
  subtotals: Subtotal[];
  /** What was found by the parts that were wanted `also`. */
  found: Found["parts"];
}

export interface Wanted {
  /** Other reads, to make in the same round trip. */
  also?: Parts | undefined;
  /** The earliest date that will be asked about, if that is before now. */
  since?: number;
  withTerms?: boolean;
  /** The keys of the subjects whose caps will be asked about. They need their terms too. */
  withCaps?: ReadonlySet<string>;
  /** The current periods of caps are those of now, or of this date if it is later. */
  capsFrom?: Date;
  /** Keeps currencies apart although the ledger declares none, for the viewer without the app's ledger. */
  byCurrency?: boolean;
}

/**
 * The query that sums holds is costly to send and to plan. So until a process has seen any hold in the ledger, it only
 * checks whether there is one.
 */
const holdsSeen = perStore(() => ({ any: false }));

/** How far off a guess at the server's time may be, before the read has to be repeated. */
const SLACK_MS = 2_000;

function accountsOf(subjects: readonly Subject[]): string[] {
  return subjects.map(({ account }) => account);
}

function cappedIn(subjects: readonly Subject[], { withCaps }: Wanted): Subject[][] {
  return cappedByRule(subjects.filter(({ key }) => withCaps?.has(key)));
}

function dateOfCaps(now: Date, { capsFrom = now }: Wanted): Date {
  return capsFrom > now ? capsFrom : now;
}

/** All that is read of one book beside its balances, for a time that lies somewhere in `now`. */
function partsFor({ store }: View, subjects: readonly Subject[], now: Around, wanted: Wanted): Parts {
  const book = subjects[0]!.book.name;
  const levels = levelsOf(accountsOf(subjects));
  const dated = subjects.filter(({ rule }) => rule?.atEveryDate);
  const after = dated.length > 0 ? new Date(Math.min(wanted.since ?? Infinity, now.earliest.getTime())) : undefined;
  const byCurrency = wanted.byCurrency === true || store.layout.money.currencies !== undefined;
  const apart = { byCurrency, datedAfter: after };
  const $match = { _id: { $in: levels.flat().map((account) => termsId(book, account)) } };
  const ofCaps = { earliest: dateOfCaps(now.earliest, wanted), latest: dateOfCaps(now.latest, wanted) };
  const outflows = cappedIn(subjects, wanted).map((capped) => outflowsPart(store, capped, ofCaps));
  return {
    ...(holdsSeen(store).any
      ? Object.fromEntries(levels.map((level, index) => [`held${index}`, heldPart(store, book, level, now, apart)]))
      : { anyHold: anyHoldPart(store, book) }),
    ...Object.fromEntries(outflows.map((part, index) => [`outflows${index}`, part])),
    later: after && laterPart(store, dated, after),
    terms: wanted.withTerms ? { from: store.terms, pipeline: [{ $match }] } : undefined,
    ...wanted.also,
  };
}

interface Fetched extends Required<Found> {
  asked: Parts;
  subtotals: Subtotal[];
}

/** Reads one book. The first reads the clock too, and the others are given its `instant`. */
async function fetchBook(view: View, subjects: Subject[], wanted: Wanted, instant: Date | undefined): Promise<Fetched> {
  const guess = instant ? around(instant.getTime(), 0) : around(guessServerTime(view.store), SLACK_MS);
  const reads = { parts: partsFor(view, subjects, guess, wanted), clock: !instant };
  const { subtotals, found } = await sumEachAndRead(view, subjects[0]!.book, accountsOf(subjects), reads);
  const now = instant ?? found.now!;
  const { parts } = found;
  const isOnTime = now >= guess.earliest && now <= guess.latest;
  const hasFirstHold = parts.anyHold?.[0] !== undefined;
  if (isOnTime && !hasFirstHold) return { asked: reads.parts, parts, now, subtotals };
  holdsSeen(view.store).any ||= hasFirstHold;
  const asked = partsFor(view, subjects, around(now.getTime(), 0), wanted);
  return { asked, parts: (await readTogether(view, asked)).parts, now, subtotals };
}

function checkReadable(what: string, account: string, sums: readonly { amount: Decimal }[]): void {
  if (sums.some(({ amount }) => !amount.readable))
    throw new ConsistencyError(`${what} on ${show(account)} has an amount that is no number. book.verify() names it.`);
}

async function readBook(view: View, subjects: Subject[], wanted: Wanted, instant?: Date): Promise<Standings> {
  const { money } = view.store.layout;
  const { book } = subjects[0]!;
  const { asked, parts, now, subtotals } = await fetchBook(view, subjects, wanted, instant);
  const later = asked.later && (await laterChanges(view, subjects, asked.later, parts.later!));
  const terms = new Map(((parts.terms ?? []) as StoredTerms[]).map((each) => [each.account, each]));
  const currencyOf = (each: Subtotal): string | undefined =>
    wanted.byCurrency ? (each.currency ?? undefined) : money.currencyOf(each);
  const sums = groupBy(subtotals, (each) => keyOf(book.name, each.account, currencyOf(each)));
  const held = groupBy(
    Object.entries(parts).flatMap(([name, found]) => (name.startsWith("held") ? heldAt(found!, now) : [])),
    (each) => keyOf(book.name, each.account, each.currency),
  );
  const outflowsByKey = new Map(
    cappedIn(subjects, wanted).flatMap((capped, index) =>
      outflowsAt(view.store, capped, parts[`outflows${index}`]!, dateOfCaps(now, wanted)),
    ),
  );

  const standingOf = ({ key, account, currency, sign }: Subject): Standing => {
    const sum = (sums.get(key) ?? []).reduce(addSums, NOTHING);
    const total = money.balance(sum, { precision: book.precision, currency }).times(sign);
    const holds = (held.get(key) ?? []).map(({ at, net }) => ({ at, amount: net.times(sign) }));
    const outflows = outflowsByKey.get(key) ?? [];
    checkReadable("A hold", account, holds);
    checkReadable("A line", account, outflows);
    const changes = later?.changes.get(key) ?? [];
    return withHolds({ ...EMPTY, total, changes, outflows, terms: terms.get(account) }, holds, 1);
  };
  const byKey: Standings["byKey"] = new Map();
  for (const subject of subjects) {
    try {
      byKey.set(subject.key, standingOf(subject));
    } catch (error) {
      byKey.set(subject.key, error as Error);
    }
  }
  const present = new Date(Math.max(now.getTime(), later?.undatedUntil ?? -Infinity));
  return { byKey, now, present, subtotals, found: parts };
}

/** There must be a subject. */
export async function readStandings(view: View, subjects: readonly Subject[], wanted: Wanted = {}): Promise<Standings> {
  const distinct = new Map(subjects.map((subject) => [subject.key, subject])).values();
  const [first, ...others] = groupBy(distinct, ({ book }) => book.name).values();
  const all = await readBook(view, first!, wanted);
  for (const ofBook of others) {
    const { byKey, present, subtotals } = await readBook(view, ofBook, { ...wanted, also: undefined }, all.now);
    for (const [key, standing] of byKey) all.byKey.set(key, standing);
    all.subtotals.push(...subtotals);
    if (present > all.present) all.present = present;
  }
  // An undated write is dated `present`. If that is a later day than now, its caps must be those of that day.
  const isAhead = all.present > all.now && !wanted.capsFrom && cappedIn(subjects, wanted).length > 0;
  const isLaterDay = isAhead && all.present > view.store.layout.calendar.periodAt(all.now, "day").to;
  return isLaterDay ? readStandings(view, subjects, { ...wanted, capsFrom: all.present }) : all;
}
