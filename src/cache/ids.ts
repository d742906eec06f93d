// The `_id`s in the totals collection. Each ends in a JSON array as text, so that whatever shares its first members
// is one range of the `_id` index, and no other index can go missing.
import type { ObjectId } from "../values/ids.js";
import { literally } from "../values/patterns.js";
import { DAY_MS } from "../values/time/dates.js";

/** An account, or `null` for the whole book. */
export type Subtree = string | null;

/** A UTC month, counted from the year 0, or `null` for all time. */
export type Month = number | null;

// These three documents serve all books. They are separate, because a caller's open transaction may hold the edit stamp,
// and nobody must wait for it.
export const EDIT_STAMP_ID = "doubts";
export const EDITED_FIELDS_ID = "watch";
/** How far the server's history has been searched for edits. */
export const SEARCHED_TO_ID = "changes";

/** The ids of each kind, in every book. */
export const TOTAL_IDS = /^Total\[/;
export const CHECKPOINT_IDS = /^checkpoint\[/;
export const WATERMARK_IDS = /^cursor\[/;
export const COUNTER_IDS = /^\[.*,"counter"\]$/s;

/** Days since 1970, in UTC. */
export function dayOf(milliseconds: number): number {
  return Math.floor(milliseconds / DAY_MS);
}

export function monthOf(day: number): number {
  const date = new Date(day * DAY_MS);
  return date.getUTCFullYear() * 12 + date.getUTCMonth();
}

/** A day's field in its month's `days`. These sort as the days do. */
export function dayField(day: number): string {
  return `d${String(new Date(day * DAY_MS).getUTCDate()).padStart(2, "0")}`;
}

export function counterId(book: string): string {
  return JSON.stringify([book, "counter"]);
}

export function watermarkId(book: string): string {
  return `cursor${JSON.stringify([book])}`;
}

export function checkpointId(book: string, filterDigest: string): string {
  return `checkpoint${JSON.stringify([book, filterDigest])}`;
}

/**
 * The id of one total. With `under`, it is the total of the account's sub-accounts, and otherwise that of its own
 * lines.
 *
 * The capital T sorts totals before the documents that every read fetches. Otherwise each read would have to skip the
 * deleted index keys of an old epoch, which MongoDB keeps for some minutes.
 */
export function totalId(
  book: string,
  epoch: ObjectId,
  month: Month,
  { account, under, currency }: { account: Subtree; under: boolean; currency: string | null },
): string {
  return `Total${JSON.stringify([book, epoch.toHexString(), month, account, under, currency])}`;
}

function startingWith(text: string): RegExp {
  return new RegExp(`^${literally(text)}`);
}

/** The totals whose ids start with these members: a book, an epoch, a month and an account. */
export function totalsOf(...members: (string | number | null)[]): RegExp {
  return startingWith(`Total${JSON.stringify(members).slice(0, -1)},`);
}

/** What the ids of the totals of every account under `account` start with. */
function prefixUnder(book: string, epoch: string, month: Month, account: Subtree): string {
  return `Total${JSON.stringify([book, epoch, month, account === null ? "" : `${account}:`]).slice(0, -2)}`;
}

/** The totals of every account under `account`. */
export function totalsUnder(book: string, epoch: string, month: Month, account: Subtree): RegExp {
  return startingWith(prefixUnder(book, epoch, month, account));
}

/** The same as a range. The prefix ends in a quotation mark or a colon, and the range at the character after that. */
export function idsUnder(book: string, epoch: string, month: Month, account: Subtree): { $gte: string; $lt: string } {
  const prefix = prefixUnder(book, epoch, month, account);
  return { $gte: prefix, $lt: prefix.slice(0, -1) + (account === null ? "#" : ";") };
}

export function accountOfTotal(id: string): string {
  return JSON.parse(id.slice("Total".length))[3];
}
