// Compares a book's stored totals with totals that are computed from its lines. Each total is hashed with SHA-256, and
// equal hashes cancel, so memory stays small.
//
// The audit needs no snapshot, because no new line gets a number at or below the watermark.
import { createHash } from "node:crypto";
import type { BookSettings } from "../../schemas/layout.js";
import { withView } from "../../storage/isolation.js";
import { routedToIds } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import { plainView, type View, withWholeCommits } from "../../storage/view.js";
import { Decimal, INEXACT_DOUBLE_PLACES } from "../../values/amounts/decimal.js";
import { show } from "../../values/errors/index.js";
import { isSameStamp } from "../edits/records.js";
import { totalsOf } from "../ids.js";
import { aboutState, readState } from "../state.js";
import { inspect, type Inspected } from "../validity.js";
import { type Amounts, type Total, totalsOfLines } from "./increments.js";

/** Sums of doubles count to `places`. Past 34 digits the server rounds, and so the order of adding would show. */
function hashOf({ _id, account, under, currency, month, days = {}, ...amounts }: Total, places: number): bigint {
  const spell = ({ credit, debit, notes }: Amounts): string[] =>
    [credit, debit, notes].map((each) => String(Decimal.fromStored(each).round(places)));
  const ofDays = Object.keys(days)
    .sort()
    .map((day) => [day, spell(days[day]!)]);
  const text = JSON.stringify([_id, account, under, currency, month, spell(amounts), ofDays]);
  return BigInt(`0x${createHash("sha256").update(text).digest("hex")}`);
}

/** The hashes of totals, by whose they are. A total that is added twice cancels. */
class Hashes {
  private readonly byOwner = new Map<string, bigint>();

  constructor(private readonly places: number) {}

  add(total: Total): void {
    const { account, currency } = total;
    const name = `${account === null ? "the book" : show(account)}${currency === null ? "" : ` in ${show(currency)}`}`;
    const owner = this.byOwner.has(name) || this.byOwner.size < tuning.namedInAudit ? name : "some accounts";
    this.byOwner.set(owner, (this.byOwner.get(owner) ?? 0n) ^ hashOf(total, this.places));
  }

  get differing(): string[] {
    return [...this.byOwner].filter(([, hash]) => hash !== 0n).map(([owner]) => owner);
  }
}

async function readStored(
  view: View,
  { name: book, precision }: BookSettings,
): Promise<{ state: Inspected; hashes: Hashes }> {
  const state = await inspect(view, book);
  const hashes = new Hashes(view.store.layout.money.asText ? Infinity : Math.max(precision, INEXACT_DOUBLE_PLACES));
  if (!state.totals) return { state, hashes };
  await view.confirm?.();
  const filter = { _id: totalsOf(book, String(state.epoch)), ...routedToIds(view.store, "Total", book) };
  for await (const total of view.store.totals.find<Total>(filter, { ...view.options, batchSize: 500 }))
    hashes.add(total);
  return { state, hashes };
}

export interface Audit {
  /** The state at the time that the totals were read, which is before any line was read. */
  state: Inspected;
  /** The accounts whose totals differ from their lines. */
  differing: string[];
  hasLines: boolean;
}

async function auditIn({ store, options: { session } }: View, book: BookSettings): Promise<Audit> {
  const { state, hashes } = await withView(store, { session, about: aboutState(book.name) }, (view) =>
    readStored(view, book),
  );
  if (!state.totals) return { state, differing: [], hasLines: false };
  const { epoch, watermark, months } = state.totals;
  const listed = new Set<number | undefined>([undefined, ...months]);
  let hasLines = false;
  let lacksMonth = false;
  for await (const total of totalsOfLines(store, book, epoch, { $gt: 0, $lte: watermark }, session)) {
    hashes.add(total);
    hasLines = true;
    lacksMonth ||= !listed.has(total.month);
  }
  return { state, differing: hashes.differing.concat(lacksMonth ? ["some months"] : []), hasLines };
}

/** The lines that it reads have every edit that the state's stamp covers, though their shard may apply one late. */
export function audit(store: Store, book: BookSettings): Promise<Audit> {
  return withWholeCommits(store, (view) => auditIn(view, book));
}

/**
 * The accounts whose totals are wrong although reads use them. Totals that are not valid are not reported, since no read
 * uses those.
 */
export async function wrongTotals(store: Store, book: BookSettings): Promise<string[]> {
  if (!store.hasTotals) return [];
  const { state, differing } = await audit(store, book);
  if (differing.length === 0 || state.status !== "valid") return [];
  const now = await readState(plainView(store, {}), book.name);
  return now.epoch?.equals(state.epoch) && isSameStamp(now.editStamp, state.editStamp) ? differing : [];
}
