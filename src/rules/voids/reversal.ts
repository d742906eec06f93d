import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import type { Draft, NewLine, StoredJournal, StoredLine } from "../../storage/documents.js";
import { groupBy } from "../../values/batches.js";
import type { ObjectId } from "../../values/ids.js";
import { type Fields, isPlainObject } from "../../values/plain.js";

const NEXT_TAG: Record<string, string> = { "[VOID]": "[UNVOID]", "[UNVOID]": "[REVOID]", "[REVOID]": "[UNVOID]" };

export function defaultReason(memo: unknown): string {
  const text = String(memo ?? "");
  const tag = Object.keys(NEXT_TAG).find((each) => text.startsWith(each));
  return tag ? NEXT_TAG[tag] + text.slice(tag.length) : text ? `[VOID] ${text}` : "[VOID]";
}

/** The line that a refund's line gives back part of. Medici's void moves the field into `meta`. */
export function refundedLineOf(line: NewLine): ObjectId | undefined {
  return line._refunded_line ?? (line.meta?._refunded_line as ObjectId | undefined);
}

/** A copy of a line without some of the ledger's own fields, which Medici's void also copies into `meta`. */
export function without<T extends NewLine>(stored: T, fields: readonly string[]): T {
  const line: Fields = {};
  for (const key in stored) if (!fields.includes(key)) line[key] = stored[key];
  const { meta } = stored;
  if (isPlainObject(meta) && fields.some((field) => field in meta)) {
    const rest = Object.entries(meta).filter(([key]) => !fields.includes(key));
    if (rest.length > 0) line.meta = Object.fromEntries(rest);
    else delete line.meta;
  }
  return line as T;
}

/** Stored values are copied as they are: old lines lack newer required fields, and setters must not run twice. */
export function reversalOf(
  original: StoredJournal,
  lines: readonly StoredLine[],
  { _id, memo, datetime }: { _id: ObjectId; memo: string; datetime: Date },
): Draft {
  const { voided, void_reason, _refunds, ...journal } = original;
  return {
    journal: {
      ...journal,
      _id,
      memo,
      datetime,
      _transactions: [],
      ...("_original_journal" in journal && { _original_journal: original._id }),
    },
    lines: lines.map((stored): NewLine => {
      const { _id: lineId, voided, void_reason, credit, debit, ...line } = without(stored, ["_seq"]);
      return {
        ...line,
        credit: debit,
        debit: credit,
        memo,
        datetime,
        _journal: _id,
        _original_journal: original._id,
      };
    }),
  };
}

/** Whether two entries leave every account as it was. Medici's reversal omits zero lines, so lines are not paired. */
function cancels(a: readonly StoredLine[], b: readonly StoredLine[]): boolean {
  const nets = new Map<string, Decimal>();
  for (const line of [...a, ...b]) {
    // A Medici that does not know the field moves it into meta.
    const key = JSON.stringify([line.accounts, line.currency ?? line.meta?.currency]);
    nets.set(key, (nets.get(key) ?? Decimal.ZERO).plus(netOf(line)));
  }
  return [...nets.values()].every((net) => net.sign === 0);
}

export function isRefundOf(lines: readonly StoredLine[], entry: readonly StoredLine[]): boolean {
  const refunded = refundedLineOf(entry[0]!);
  return refunded !== undefined && lines.some(({ _id }) => String(_id) === String(refunded));
}

/**
 * The entries among `followers` (lines that name this entry as `_original_journal`) that reverse it, likeliest first.
 * Naming it is not enough, since refunds do that too, and `entry()` lets any entry.
 */
export function reversalsAmong(lines: readonly StoredLine[], followers: readonly StoredLine[]): string[] {
  const reason = lines.find((line) => line.voided)?.void_reason;
  const rank = (entry: StoredLine[]): number => (entry[0]!.memo === reason ? 0 : 1);
  return [...groupBy(followers, (line) => String(line._journal))]
    .filter(([, entry]) => !isRefundOf(lines, entry) && cancels(lines, entry))
    .sort(([a, first], [b, second]) => rank(first) - rank(second) || (a < b ? 1 : -1))
    .map(([id]) => id);
}
