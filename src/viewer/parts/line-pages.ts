// Pages of single lines, which can be turned in both directions. `after` asks for the lines that are newer than a place,
// and `before` for those that are older.
import { cursorAfter, parseCursor, type Place, type Selection, type StoredLine, wholeEntryAt } from "../../internal.js";
import type { Visit } from "../visit.js";
import type { Control } from "./controls.js";
import type { Html } from "./html.js";
import { timePager } from "./pager.js";

export const LINES_ON_A_PAGE = 100;
const ORDERS = ["newest", "oldest"] as const;

export interface Position {
  /** Which lines the page shows first. */
  first: (typeof ORDERS)[number];
  /** The way that its lines are read, from `after`. */
  order: "asc" | "reversed";
  after: Place | undefined;
}

/** Unless the address says otherwise, the newest lines come first, except in a period that has a start. */
function usualFirst({ params }: Visit): Position["first"] {
  return params.has("after") || (params.has("from") && !params.has("before")) ? "oldest" : "newest";
}

export function orderControl(visit: Visit): Control {
  const options = [
    ["newest", "Newest first"],
    ["oldest", "Oldest first"],
  ] as const;
  return { name: "order", label: "Order", options, fallback: usualFirst(visit) };
}

function placeBefore(cursor: string | undefined, selection: Selection): Place | undefined {
  try {
    return parseCursor(cursor, selection, "reversed");
  } catch {
    // A link from version 0.2.0 has a place in another order, which differs only within an entry.
    return wholeEntryAt(parseCursor(cursor, selection, "desc")!);
  }
}

export function positionOf(visit: Visit, selection: Selection): Position {
  const first = visit.choice("order", ORDERS) ?? usualFirst(visit);
  const isUpwards = visit.wantsCsv || visit.params.has("after") || (first === "oldest" && !visit.params.has("before"));
  return isUpwards
    ? { first, order: "asc", after: parseCursor(visit.text("after"), selection, "asc") }
    : { first, order: "reversed", after: placeBefore(visit.text("before"), selection) };
}

/** A page that has been read. Its `lines` are oldest first, and `next` says whether there are more in the way of reading. */
export interface LinePage extends Position {
  selection: Selection;
  lines: readonly StoredLine[];
  next: string | null;
}

export function neighboursOf({ order, after, next }: LinePage): Record<"hasOlder" | "hasNewer", boolean> {
  const [behind, ahead] = [after !== undefined, next !== null];
  return order === "asc" ? { hasOlder: behind, hasNewer: ahead } : { hasOlder: ahead, hasNewer: behind };
}

export function linePager(visit: Visit, page: LinePage): Html {
  const { selection, lines, first } = page;
  const { hasOlder, hasNewer } = neighboursOf(page);
  const newer = hasNewer && lines[0] ? { after: cursorAfter(lines, selection, "asc") } : undefined;
  const older = hasOlder && lines[0] ? { before: cursorAfter(lines.toReversed(), selection, "reversed") } : undefined;
  return timePager(visit, { newer, older }, { order: first });
}
