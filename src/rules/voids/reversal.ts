import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import type { Draft, NewLine, StoredJournal, StoredLine } from "../../storage/documents.js";
import { groupBy } from "../../values/batches.js";
import { parseDate } from "../../values/dates.js";
import type { ObjectId } from "../../values/ids.js";
import { isPlainObject } from "../../values/plain.js";

const NEXT_TAG: Record<string, string> = { "[VOID]": "[UNVOID]", "[UNVOID]": "[REVOID]", "[REVOID]": "[UNVOID]" };

export function defaultReason(memo: unknown): string {
  const text = String(memo ?? "");
  const tag = Object.keys(NEXT_TAG).find((each) => text.startsWith(each));
  return tag ? NEXT_TAG[tag] + text.slice(tag.length) : text ? `[VOID] ${text}` : "[VOID]";
}

/** A copy of a line without its number, which Medici's void also copies into `meta`. */
export function withoutSeq(stored: StoredLine): StoredLine {
  const line = {} as StoredLine;
  for (const key in stored) if (key !== "_seq") line[key] = stored[key];
  if (isPlainObject(line.meta) && "_seq" in line.meta) {
    const { _seq, ...meta } = line.meta;
    if (Object.keys(meta).length > 0) line.meta = meta;
    else delete line.meta;
  }
  return line;
}

/** Stored values are copied as they are: old lines lack newer required fields, and setters must not run twice. */
export function reversalOf(
  original: StoredJournal,
  lines: readonly StoredLine[],
  terms: { _id: ObjectId; memo: string; useOriginalDate: boolean },
): Draft {
  const { _id, memo } = terms;
  const timestamp = new Date();
  const datetime = terms.useOriginalDate ? parseDate("date of the journal", original.datetime) : timestamp;
  const { voided, void_reason, ...journal } = original;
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
      const { _id: lineId, voided, void_reason, credit, debit, ...line } = withoutSeq(stored);
      return {
        ...line,
        credit: debit,
        debit: credit,
        memo,
        datetime,
        timestamp,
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

/**
 * The entries among `followers` (lines that name this entry as `_original_journal`) that reverse it, likeliest first.
 * Naming it is not enough, since `entry()` lets any entry do that.
 */
export function reversalsAmong(lines: readonly StoredLine[], followers: readonly StoredLine[]): string[] {
  const reason = lines.find((line) => line.voided)?.void_reason;
  const rank = (entry: StoredLine[]): number => (entry[0]!.memo === reason ? 0 : 1);
  return [...groupBy(followers, (line) => String(line._journal))]
    .filter(([, entry]) => cancels(lines, entry))
    .sort(([a, first], [b, second]) => rank(first) - rank(second) || (a < b ? 1 : -1))
    .map(([id]) => id);
}
