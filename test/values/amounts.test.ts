import Reference from "decimal.js";
import fc from "fast-check";
import { Types } from "mongoose";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { Decimal } from "../../src/values/amounts/decimal.js";
import { Money } from "../../src/values/amounts/money.js";
import { exactAmount } from "../../src/values/amounts/server.js";
import { errorOf, eventually, move, open, SCALE, SEED, times, warnings } from "../support/ledger.js";

const Big = Reference.clone({ precision: 200, rounding: Reference.ROUND_HALF_UP });
const plain = (value, places) => (value.isZero() ? new Big(0) : value).toFixed(places);
const runs = { seed: SEED, numRuns: 1000 * SCALE };
const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
const decimalText = fc
  .tuple(
    fc.constantFrom("", "-", "+"),
    digits(20),
    fc.option(digits(18)),
    fc.option(fc.integer({ min: -9, max: 9 }), { freq: 2 }),
  )
  .map(
    ([sign, whole, fraction, exponent]) =>
      `${sign}${whole}${fraction === null ? "" : `.${fraction}`}${exponent === null ? "" : `e${exponent}`}`,
  );

test("decimal arithmetic agrees with decimal.js", () => {
  const property = fc.property(decimalText, decimalText, fc.nat(12), fc.integer(), (a, b, places, factor) => {
    const [x, y] = [Decimal.parse(a), Decimal.parse(b)];
    expect([x.plus(y), x.minus(y), x.times(factor), x.round(places)].map(String)).toEqual(
      [Big.add(a, b), Big.sub(a, b), Big.mul(a, factor), new Big(a).toDP(places)].map((each) => plain(each)),
    );
    expect([x.compare(y), x.places, x.fits(places), x.round(places).toString(places)]).toEqual([
      new Big(a).cmp(b),
      new Big(a).dp(),
      new Big(a).abs().lt(10 ** places),
      plain(new Big(a).toDP(places), places),
    ]);
  });
  fc.assert(property, runs);
});

test("any Decimal128 is read from its bits as it is from its text", () => {
  const written = decimalText.map((text) => Types.Decimal128.fromStringWithRounding(text));
  const special = fc.constantFrom("NaN", "-Infinity", "-0", "9".repeat(34), "1E+40").map(Types.Decimal128.fromString);
  const anyBits = fc
    .uint8Array({ minLength: 16, maxLength: 16 })
    .map((bytes) => new Types.Decimal128(Buffer.from(bytes)));
  const property = fc.property(fc.oneof(written, special, anyBits), (value) => {
    expect(Decimal.fromStored(value).minus(Decimal.parse(String(value))).sign).toBe(0);
    expect(Decimal.fromStored(value).readable).toBe(Decimal.parse(String(value)).readable);
  });
  fc.assert(property, runs);
});

test("parsing keeps an amount exactly or refuses it", () => {
  const property = fc.property(decimalText, fc.nat(18), (text, places) => {
    const value = new Big(text);
    const parse = (money, currency) => {
      try {
        return plain(new Big(String(money.parse(text, { precision: 8, currency }))));
      } catch (error) {
        return error.name;
      }
    };
    const fits = value.dp() <= places && value.abs().lt(new Big(10).pow(30 - places));
    expect(parse(new Money("string", { X: places }), "X")).toBe(fits ? plain(value) : "InvalidInputError");
    expect(parse(new Money())).toBe(value.eq(String(Number(text))) ? plain(value) : "InvalidInputError");
  });
  fc.assert(property, runs);
});

test("a double stands for the same decimal here and on the server", async () => {
  const { db } = await open();
  const short = fc
    .tuple(fc.integer({ min: -1e15 + 1, max: 1e15 - 1 }), fc.nat(15))
    .map(([units, places]) => Number(`${units}e-${places}`));
  const printed = fc.sample(fc.oneof(short, fc.maxSafeInteger()), runs);
  for (const value of printed) expect(String(Decimal.fromNumber(value))).toBe(plain(new Big(value)));
  const noisy = fc.sample(
    fc.oneof(
      fc.tuple(short, short).map(([a, b]) => a + b),
      fc.double({ min: -1e29, max: 1e29, noNaN: true }),
    ),
    runs,
  );
  await db.collection("doubles").insertMany([...printed, ...noisy].map((value) => ({ value })));
  for (const { value, exact } of await db
    .collection("doubles")
    .aggregate([{ $set: { exact: exactAmount("$value") } }])
    .toArray()) {
    // The two treat subnormal doubles, below 1e-307, differently.
    expect(String(Decimal.fromStored(exact).round(300)), String(value)).toBe(
      String(Decimal.fromNumber(value).round(300)),
    );
  }
});

test("text amounts are stored as Decimal128, returned padded, and never rounded", async () => {
  const { book, lines, stored } = await open({ amounts: "string", currencies: { USD: 2, JPY: 0, ETH: 18 } });
  const wei = "999999999999.999999999999999999";
  await Promise.all(
    [
      move(book, "60", { currency: "USD" }),
      move(book, 5, { currency: "JPY" }),
      move(book, wei, { currency: "ETH" }),
      move(book, wei, { currency: "ETH" }),
    ].map((entry) => entry.commit()),
  );
  expect((await lines.findOne()).debit).toBeInstanceOf(Types.Decimal128);
  for (let round = 0; round < 2; round++) {
    const balances = await Promise.all(
      ["USD", "JPY", "ETH"].map(async (currency) => (await book.balance({ account: "Income", currency })).balance),
    );
    expect(balances).toEqual(["60.00", "5", "1999999999999.999999999999999998"]);
    await book.rebuild();
  }
  expect((await book.ledger({ credit: "60" })).results).toMatchObject([
    { credit: "60.00", debit: "0.00", currency: "USD" },
  ]);
  for (const [amount, currency] of [
    ["0.001", "USD"],
    [0.1 + 0.2, "USD"],
    ["0.5", "JPY"],
    ["1000000000000", "ETH"],
    [2 ** 70, "JPY"],
  ]) {
    expect(await errorOf(() => move(book, amount, { currency }))).toMatchObject({
      name: "InvalidInputError",
      value: amount,
    });
  }
  expect(await stored()).toEqual([4, 8]);
});

test("text amounts without currencies have the book's precision", async () => {
  const { book } = await open({ amounts: "string" }, { book: { precision: 3 } });
  await move(book, "1.2500").commit();
  expect([(await book.balance({ account: "Income" })).balance, (await book.balance({})).balance]).toEqual([
    "1.25",
    "0",
  ]);
  expect(() => move(book, "0.0001")).toThrow("3 decimal places");
});

test("a sum that outgrows Decimal128 throws", { tags: "long" }, async () => {
  const { book } = await open({ amounts: "string", currencies: { ETH: 18 } });
  await times(2, () => {
    const entry = book.entry("Huge");
    for (let line = 0; line < 5000; line++)
      entry
        .debit("A", "999999999999.999999999999999999", { currency: "ETH" })
        .credit("B", "999999999999.999999999999999999", { currency: "ETH" });
    return entry.commit();
  });
  expect((await book.balance({ account: "B", currency: "ETH" })).balance).toBe("9999999999999999.999999999999990000");
  await move(book, "1", { to: "B", currency: "ETH" }).commit();
  expect((await errorOf(book.balance({ account: "B", currency: "ETH" }))).name).toBe("SumOverflowError");
  await book.rebuild();
  expect((await errorOf(book.trialBalance({ currency: "ETH" }))).name).toBe("SumOverflowError");
  expect((await book.verify()).problems).toEqual([]);
});

test("every line and every sum needs a currency, and each currency balances by itself", async () => {
  const { book, stored } = await open({ currencies: { USD: 2, EUR: 2 } });
  expect(() => move(book)).toThrow("currency undefined: expected one of USD, EUR");
  expect(() => move(book, 1, { currency: "constructor" })).toThrow('"constructor"');
  expect(() => move(book, 0.001, { currency: "USD" })).toThrow("0.001");
  await expect(
    book.entry("").debit("A", 1, { currency: "USD" }).credit("B", 1, { currency: "EUR" }).commit(),
  ).rejects.toThrow("non zero total (-1 USD)");
  for (const read of ["balance", "statement", "trialBalance", "available"]) {
    for (const query of [{}, { currency: { $in: ["USD"] } }])
      await expect(book[read]({ account: "A", ...query })).rejects.toThrow("currency");
  }
  await book
    .entry("")
    .debit("A", 0.3, { currency: "USD" })
    .credit("B", 0.1, { currency: "USD" })
    .credit("B", 0.2, { currency: "USD" })
    .commit();
  expect([(await book.balance({ account: "B", currency: "USD" })).balance, await stored()]).toEqual([0.3, [1, 3]]);
});

test("turning a key on over old data hides no money silently", async () => {
  const seen = warnings();
  const { book: old, connection } = await open();
  const first = await move(old, 0.1 + 0.2).commit();
  await move(old, 7, { from: "Wallet:1", to: "Forgotten" }).commit();
  await old.rebuild();
  const withKeys = (keys) => new (defineLedger({ connection, ...keys }).Book)("Main");
  const kinds = async (book) => (await book.verify()).problems.map(({ kind }) => kind);

  const text = withKeys({ amounts: "string" });
  await move(text, "1").commit();
  expect([
    (await text.balance({ account: "Income" })).balance,
    (await old.balance({ account: "Income" })).balance,
  ]).toEqual(["1.300000000000000044", 1.3]);
  expect([
    (await text.ledger({ account: "Forgotten" })).results[0].credit,
    (await old.ledger({})).results[0].debit,
  ]).toEqual(["7", 1]);

  const priced = withKeys({ currencies: { USD: 2 } });
  expect((await priced.balance({ account: "Income", currency: "USD" })).notes).toBe(0);
  await eventually(() => expect(seen.map(({ code }) => code)).toEqual(["TYPED_LEDGER_NO_CURRENCY"]));
  expect([(await priced.ledger({})).total, await kinds(priced)]).toEqual([
    6,
    ["bad-currency", "bad-currency", "bad-currency"],
  ]);
  await priced.void(first._id);

  const charted = withKeys({
    accounts: {
      "Assets:Cash": { type: "asset" },
      Income: { type: "income" },
      "Wallet:*": { type: "liability", min: 0 },
    },
  });
  expect(await kinds(charted)).toEqual(["unknown-account", "limit-exceeded"]);
  expect((await charted.balanceSheet()).unclassified).toEqual({
    total: 7,
    accounts: [{ account: "Forgotten", balance: 7, children: [] }],
  });
  await move(charted, 2, { to: "Wallet:1" }).commit();
  await expect(move(charted, 1, { from: "Wallet:1" }).commit()).rejects.toThrow("would come to -6");
});
