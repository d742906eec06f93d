// From zones of book names to the ranges of each collection's shard key.
import mongoose from "mongoose";
import { ID_PREFIXES, idsOfBook, type Role, startOfIds } from "../../internal.js";
import { type Key, SHARD_KEYS } from "./keys.js";

/** It gives a shard the text from `from` up to where the next one starts. */
export interface BookZone {
  from: string;
  shard: string;
}

/** Part of a collection, from `min` up to `max`. */
export interface Range {
  min: Key;
  max: Key;
  shard: string;
}

/** The server compares text by its bytes. */
function compare(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

function inOrder(zones: readonly BookZone[]): BookZone[] {
  return zones.toSorted((a, b) => compare(a.from, b.from));
}

/**
 * The zones as zones of ids. An id has its book's name as JSON, and the quotation mark after it or a backslash in it
 * can make it sort on the other side of a boundary. Each of `books` for which that is so gets a zone of its own.
 */
function zonesOfIds(prefix: string, zones: readonly BookZone[], primary: string, books: readonly string[]): BookZone[] {
  const shardOf = (sorted: readonly BookZone[], text: string): string =>
    sorted.findLast(({ from }) => compare(from, text) <= 0)?.shard ?? primary;
  const usual = inOrder([
    ...zones.map(({ from, shard }) => ({ from: startOfIds(prefix, from), shard })),
    { from: `${prefix}[#`, shard: primary },
  ]);
  const exceptions = books.flatMap((book) => {
    const { $gte, $lt } = idsOfBook(prefix, book);
    const shard = shardOf(zones, book);
    if (shardOf(usual, $gte) === shard) return [];
    return [
      { from: $gte, shard },
      { from: $lt, shard: shardOf(usual, $lt) },
    ];
  });
  return [...usual, ...exceptions];
}

/** The ranges that cover a collection, in order. What no zone covers stays on the `primary` shard. */
export function rangesOf(role: Role, given: readonly BookZone[], primary: string, books: readonly string[]): Range[] {
  const { MinKey, MaxKey } = mongoose.mongo;
  const ofNames = inOrder(given);
  const zones = inOrder(ID_PREFIXES[role]?.flatMap((each) => zonesOfIds(each, ofNames, primary, books)) ?? ofNames);
  const fields = Object.keys(SHARD_KEYS[role]);
  const bound = (first: unknown, rest: unknown): Key =>
    Object.fromEntries(fields.map((field, at) => [field, at === 0 ? first : rest]));
  const starts = [
    { min: bound(new MinKey(), new MinKey()), shard: primary },
    ...zones
      .filter(({ shard }, at) => shard !== (zones[at - 1]?.shard ?? primary))
      .map(({ from, shard }) => ({ min: bound(from, new MinKey()), shard })),
  ];
  return starts.map((start, at) => ({ ...start, max: starts[at + 1]?.min ?? bound(new MaxKey(), new MaxKey()) }));
}
