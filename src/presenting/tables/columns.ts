// The periods that a financial statement has a column for.
import { checkLength } from "../../reading/groups/periods.js";
import type { StoredLine } from "../../storage/documents.js";
import { filterOf, type Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { DAY_MS, LAST_MS } from "../../values/time/dates.js";
import { dayAt, type Period, type PeriodLength } from "../../values/time/periods.js";

const PERIODS = { usual: 12, most: 60 };

async function endDate({ store, options }: View, selection: Selection, datetime: 1 | -1): Promise<Date | undefined> {
  const filter = filterOf({ ...selection, currency: undefined, from: selection.from ?? new Date(-LAST_MS) });
  const how = { ...options, sort: { datetime }, projection: { _id: 0, datetime: 1 } };
  return (await store.lines.findOne<StoredLine>(filter, how))?.datetime;
}

/** The dates of the first and the last line. Without an end, lines after today count only if there are no others. */
export async function spanOf(view: View, selection: Selection): Promise<Record<"first" | "last", Date> | undefined> {
  const first = await endDate(view, selection, 1);
  if (!first) return undefined;
  const today = view.store.layout.calendar.periodAt(new Date(), "day").to;
  const to = selection.to ?? (first <= today ? today : undefined);
  return { first, last: (await endDate(view, { ...selection, to }, -1)) ?? first };
}

/** The shortest of month, quarter and year that does not give too many columns. */
function lengthFor({ from }: Selection, last: Date): PeriodLength {
  const years = from ? (last.getTime() - from.getTime()) / (365 * DAY_MS) : 0;
  return years < 4.9 ? "month" : years < 14.5 ? "quarter" : "year";
}

export interface Column extends Period {
  /** Whether its name says all: it is a whole day, month, quarter or year. */
  isNamed: boolean;
}

/** The periods of the selection, oldest first and cut to its dates. Without a start, they are the last twelve. */
export async function columnsOf(view: View, selection: Selection, every?: PeriodLength): Promise<Column[]> {
  const { calendar } = view.store.layout;
  const span = await spanOf(view, selection);
  const first = selection.from ?? span?.first;
  const last = selection.to ?? span?.last ?? first;
  if (!first || !last) return [];
  const length = every ?? lengthFor(selection, last);
  checkLength(calendar, length);
  const columns: Column[] = [];
  for (let date = last; date >= first && (selection.from || columns.length < PERIODS.usual);) {
    const whole = calendar.periodAt(date, length);
    const from = selection.from && whole.from < first ? first : whole.from;
    const to = selection.to && whole.to > last ? last : whole.to;
    const isNamed = from === whole.from && to === whole.to && ["day", "month", "quarter", "year"].includes(length);
    columns.unshift({ name: whole.name, from, to, isNamed });
    if (columns.length > PERIODS.most) {
      const reason = `it gives more than ${PERIODS.most} columns; choose longer periods`;
      throw new InvalidInputError("from", dayAt(calendar.zone, first), reason);
    }
    date = new Date(whole.from.getTime() - 1);
  }
  return columns;
}
