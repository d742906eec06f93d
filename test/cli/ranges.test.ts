import fc from "fast-check";
import { expect, test } from "vitest";
import { checkpointId, counterId, totalId, watermarkId } from "../../src/cache/ids.js";
import { faultInKey, ROLES, SHARD_KEYS } from "../../src/cli/sharding/keys.js";
import { rangesOf } from "../../src/cli/sharding/ranges.js";
import { closingId } from "../../src/rules/closings/closings.js";
import { termsId } from "../../src/rules/limits/terms.js";
import { newId } from "../../src/values/ids.js";
import { keyId } from "../../src/writing/keys.js";
import { SEED } from "../support/ledger.js";

const isUpTo = (a, b) => typeof a !== "string" || Buffer.compare(Buffer.from(a), Buffer.from(b)) <= 0;

/** The first values of the shard keys of a book's documents. */
const VALUES = {
  keys: (book) => [keyId(book, " "), keyId(book, "\u{10ffff}")],
  terms: (book) => [termsId(book, "Cash")],
  closings: (book) => [closingId(book, 1)],
  gates: (book) => [keyId(book, "ab"), `notice${keyId(book, "ab")}`],
  totals: (book) => [
    counterId(book),
    watermarkId(book),
    checkpointId(book, "ab"),
    totalId(book, newId(), null, { account: null, under: true, currency: null }),
  ],
};

test("every document of a book is in a range of its zone's shard, however the names sort as JSON", () => {
  const name = fc.string({ unit: fc.constantFrom(...'\n !"#5A[\\]aé\uffff', "😀"), minLength: 1, maxLength: 3 });
  const zone = fc.record({ from: name, shard: fc.constantFrom("A", "B", "C") });
  const zones = fc.uniqueArray(zone, { selector: ({ from }) => from, maxLength: 4 });
  const property = fc.property(zones, fc.uniqueArray(name, { maxLength: 30 }), (zones, books) => {
    const sorted = zones.toSorted((a, b) => (isUpTo(a.from, b.from) ? -1 : 1));
    for (const role of ROLES) {
      const ranges = rangesOf(role, zones, "A", books);
      const starts = ranges.map(({ min }) => Object.values(min)[0]);
      const shardOf = (value) => ranges[starts.findLastIndex((start) => isUpTo(start, value))].shard;
      expect(new Set(starts).size).toBe(starts.length);
      const misplaced = books.filter((book) => {
        const wanted = sorted.findLast(({ from }) => isUpTo(from, book))?.shard ?? "A";
        return (VALUES[role]?.(book) ?? [book]).some((value) => shardOf(value) !== wanted);
      });
      expect(misplaced).toEqual([]);
      if (role === "totals") expect(["changes", "doubts", "watch"].map(shardOf)).toEqual(["A", "A", "A"]);
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 300 });
});

test("the ledger works with its own shard keys, and with none that it changes or that lets a document be stored twice", () => {
  expect(ROLES.filter((role) => faultInKey(role, SHARD_KEYS[role]))).toEqual([]);
  expect(faultInKey("lines", { tenant: 1, accounts: "hashed" })).toBeUndefined();
  const bad = {
    lines: "_seq",
    journals: "voided",
    holds: "lines.accounts",
    locks: "_id",
    keys: "content",
    totals: "book",
  };
  for (const [role, field] of Object.entries(bad)) expect(faultInKey(role, { [field]: 1 })).toEqual(expect.any(String));
});
