import fc from "fast-check";
import { expect, test } from "vitest";
import { Decimal } from "../../src/values/amounts/decimal.js";
import { SumList } from "../../src/values/amounts/sum-list.js";

test("a list of sums is exact at any index, on both sides of 64 bits", () => {
  const units = fc.oneof(
    fc.bigInt(-9999n, 9999n),
    fc.bigInt(-(10n ** 30n), 10n ** 30n),
    fc.constantFrom(2n ** 63n - 1n, -(2n ** 63n), 1n, -1n),
  );
  const indexes = [0, 1, 1023, 1024, 70_000];
  const additions = fc.array(fc.tuple(fc.constantFrom(...indexes), units, fc.constantFrom(0, 2, 18)));
  const property = fc.property(additions, (all) => {
    const list = new SumList();
    const expected = new Map();
    for (const [index, units, places] of all) {
      list.add(index, Decimal.ofUnits(units, places));
      expected.set(index, (expected.get(index) ?? 0n) + units * 10n ** BigInt(18 - places));
    }
    expect(indexes.map((index) => list.at(index)?.unitsAt(18))).toEqual(indexes.map((index) => expected.get(index)));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
