// The `_id`s in the totals collection. Each is a JSON array as text, so that whatever shares its first members is
// one range of the `_id` index, and no other index can go missing.
import { DAY_MS } from "../../values/dates.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";

/** An account, or `null` for the whole book. */
export type Subtree = string | null;

export const DAYS_IN_BLOCK = 32;

export function dayOf(milliseconds: number): number {
  return Math.floor(milliseconds / DAY_MS);
}

export function blockOf(day: number): number {
  return Math.floor(day / DAYS_IN_BLOCK);
}

export function firstDayOf(block: number): number {
  return block * DAYS_IN_BLOCK;
}

/** A day's field in its block's `days`. These sort as the days do. */
export function dayField(day: number): string {
  return `d${String(day - firstDayOf(blockOf(day))).padStart(2, "0")}`;
}

/** Offset so that every block that a `Date` can fall in has seven digits, and text order is time order. */
function blockPart(block: number): number {
  return block + 5_000_000;
}

function opening(...parts: unknown[]): string {
  return JSON.stringify(parts).slice(0, -1);
}

function startingWith(first: string, last: string = first): Fields {
  return { _id: { $gte: first, $lt: last.slice(0, -1) + String.fromCharCode(last.charCodeAt(last.length - 1) + 1) } };
}

export function counterId(book: string): string {
  return JSON.stringify([book, "counter"]);
}

export function cursorId(book: string): string {
  return JSON.stringify([book, "cursor"]);
}

export function checkpointId(book: string, filterDigest: string): string {
  return JSON.stringify([book, "checkpoint", filterDigest]);
}

/** For the balance of one account, or of the whole book. Its name is cheaper to work out than a filter's digest. */
export function balanceCheckpointId(book: string, accounts: readonly string[] | undefined): string | undefined {
  return accounts && accounts.length > 1 ? undefined : JSON.stringify([book, "balance", accounts?.[0] ?? null]);
}

export function totalId(
  book: string,
  account: Subtree,
  block: number | undefined,
  currency: string | null,
  epoch: ObjectId,
): string {
  const period = block === undefined ? ["all", account] : ["block", account, blockPart(block)];
  return JSON.stringify([book, ...period, currency, epoch.toHexString()]);
}

export function ofBook(book: string): Fields {
  return startingWith(`${opening(book)},`);
}

/** One account's totals: those for all time, or those from one block to another. */
export function ofAccount(book: string, account: Subtree, blocks?: [number, number]): Fields {
  if (!blocks) return startingWith(`${opening(book, "all", account)},`);
  const [first, last] = blocks.map((block) => `${opening(book, "block", account, blockPart(block))},`);
  return startingWith(first!, last);
}

/** The totals of every account under `account`, for all time or for every block. */
export function underAccount(book: string, account: Subtree, period: "all" | "block"): Fields {
  return startingWith(opening(book, period, account === null ? "" : `${account}:`).slice(0, -1));
}
