import { Decimal } from "decimal.js";
import fc from "fast-check";
import { allocate } from "typed-ledger";
import { expect, test } from "vitest";
import { SCALE, SEED } from "../support/ledger.js";

const Exact = Decimal.clone({ precision: 120 });

test("the largest remainders get what is left over, and ties go to the earlier", () => {
  expect(allocate("3.10", [50, 45, 5], 2)).toEqual(["1.55", "1.40", "0.15"]);
  expect(allocate(100, [1, 0, 1, 1], 0)).toEqual([34, 0, 33, 33]);
  expect(allocate("-0.05", [0.3, "0.7", 0], 2)).toEqual(["-0.02", "-0.03", "0.00"]);
  expect(allocate(-0.01, [1, 1], 2)).toEqual([-0.01, 0]);
});

test("bad input is refused by name", () => {
  for (const [args, culprit] of [
    [["1.005", [1], 2], "1.005"],
    [[NaN, [1], 2], "NaN"],
    [[1, [], 2], "weights"],
    [[1, [0, 0], 2], "weights"],
    [[1, [1, -2], 2], "-2"],
    [[1, ["x"], 2], '"x"'],
    [[1, [1], -1], "places"],
    [[1, [1]], "places"],
    [[1, [1, 2], 18], "as text"],
  ])
    expect(() => allocate(...args)).toThrow(
      expect.objectContaining({ name: "InvalidInputError", message: expect.stringContaining(culprit) }),
    );
});

test("parts add up, and none is a whole last place off its exact share", () => {
  const weights = fc
    .array(fc.oneof(fc.nat(5), fc.double({ min: 1e-6, max: 1e6, noNaN: true })), { minLength: 1 })
    .filter((all) => all.some(Boolean));
  const property = fc.property(fc.bigInt(-(10n ** 30n), 10n ** 30n), weights, fc.nat(18), (units, given, places) => {
    const total = new Exact(`${units}e-${places}`);
    const parts = allocate(total.toFixed(places), given, places);
    expect(Exact.sum(...parts).eq(total)).toBe(true);
    for (const [index, part] of parts.entries())
      expect(
        total
          .times(given[index])
          .div(Exact.sum(...given))
          .minus(part)
          .abs()
          .lt(`1e-${places}`),
      ).toBe(true);
  });
  fc.assert(property, { seed: SEED, numRuns: 300 * SCALE });
});
