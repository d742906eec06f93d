import { dayAt, isDate, json, printable, type Store } from "../internal.js";
import type { Arguments } from "./arguments.js";
import { noBooks } from "./discover.js";
import { tabulate } from "./table.js";
import { print } from "./terminal.js";

interface Summary {
  _id: string;
  entries: number;
  first: Date | null;
  last: Date | null;
}

export async function books(store: Store, args: Arguments): Promise<void> {
  const date = { $cond: [{ $eq: [{ $type: "$datetime" }, "date"] }, "$datetime", null] };
  const $group = { _id: "$book", entries: { $sum: 1 }, first: { $min: date }, last: { $max: date } };
  const found = await store.journals
    .aggregate<Summary>([{ $group }, { $sort: { _id: 1 } }], { allowDiskUse: true })
    .toArray();
  if (args.json) return print(json(found.map(({ _id, ...summary }) => ({ book: _id, ...summary }))));
  if (found.length === 0) return print(printable(noBooks(store)));
  const day = (value: Date | null): string => (isDate(value) ? dayAt(store.layout.calendar.zone, value) : "");
  return print(
    tabulate(
      ["Book", "Entries", "First", "Last"],
      found.map(({ _id, entries, first, last }) => [String(_id), entries, day(first), day(last)]),
    ),
    "",
    `Dates are in the time zone ${store.layout.calendar.zone.name}.`,
  );
}
