// Marks the entries and holds that `ignoreLimits` let past a limit.
import { distinctIds, type Ignorable, ignoredIn, type StoredLine, type View } from "../../internal.js";
import { badge } from "./cells.js";
import { type Html, html } from "./html.js";

const LABELS: Record<Ignorable, string> = {
  min: "Passed a minimum",
  max: "Passed a maximum",
  frozen: "Passed a freeze",
  caps: "Passed a cap",
};

/** The limits that some entries passed, by the ids of their journals. */
export type PassedLimits = ReadonlyMap<string, Ignorable[]>;

export async function readPassedLimits({ store, options }: View, lines: readonly StoredLine[]): Promise<PassedLimits> {
  const filter = { _id: { $in: distinctIds(lines.map(({ _journal }) => _journal)) }, _ignored: { $exists: true } };
  const journals = await store.journals.find(filter, { ...options, projection: { _ignored: 1 } }).toArray();
  return new Map(journals.map((journal) => [String(journal._id), ignoredIn(store.layout, journal)]));
}

export function passedBadges(limits: readonly Ignorable[] = []): Html {
  return html`${limits.map((limit) => badge(LABELS[limit]))}`;
}
