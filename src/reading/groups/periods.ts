import type { StoredLine } from "../../storage/documents.js";
import { matchOf, type Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Calendar } from "../../values/time/calendar.js";
import { LAST_MS } from "../../values/time/dates.js";
import { isFiscal, type Period, type PeriodLength } from "../../values/time/periods.js";

export function checkLength(calendar: Calendar, length: PeriodLength): void {
  if (isFiscal(length) && !calendar.fiscalYearStart)
    throw new InvalidInputError("every", length, "the ledger declares no fiscalYearStart");
}

async function firstDate({ store, options }: View, selection: Selection): Promise<Date | undefined> {
  const match = matchOf(store, selection);
  const how = { ...match.options, ...options, sort: { datetime: 1 }, projection: { _id: 0, datetime: 1 } } as const;
  return (await store.lines.findOne<StoredLine>(match.filter, how))?.datetime;
}

/** Calls `sum` for each period in turn, with the selection cut to it. After one that it finds empty, it skips ahead. */
export async function eachPeriod(
  view: View,
  selection: Selection,
  length: PeriodLength,
  sum: (selection: Selection, period: Period) => Promise<boolean>,
): Promise<void> {
  const first = selection.from ?? new Date(-LAST_MS);
  const last = selection.to ?? new Date(LAST_MS);
  let date = await firstDate(view, { ...selection, from: first });
  while (date) {
    const period = view.store.layout.calendar.periodAt(date, length);
    const from = period.from < first ? first : period.from;
    const to = period.to > last ? last : period.to;
    const hadLines = await sum({ ...selection, from, to }, period);
    if (to >= last) return;
    const next = new Date(to.getTime() + 1);
    date = hadLines ? next : await firstDate(view, { ...selection, from: next });
  }
}

/** Every period from one instant to another, cut to those two. Without an end, it is the first period alone. */
export function* periodsOver(
  calendar: Calendar,
  length: PeriodLength,
  from: Date,
  to: Date | undefined,
): Generator<Period> {
  const last = to ?? calendar.periodAt(from, length).to;
  for (let start = from; start <= last;) {
    const period = calendar.periodAt(start, length);
    yield { name: period.name, from: start, to: period.to > last ? last : period.to };
    start = new Date(period.to.getTime() + 1);
  }
}
