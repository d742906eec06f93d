import { InvalidAccountPathLengthError, InvalidInputError } from "typed-ledger";
import { expect, test } from "vitest";
import { errorOf, move, open } from "../support/ledger.js";

async function expectRefused(work, culprit) {
  const error = await errorOf(work);
  expect(error, error.message).toBeInstanceOf(InvalidInputError);
  expect(error.message).toContain(culprit);
}

test("bad amounts, accounts, dates and extras are refused by name, and nothing is stored", async () => {
  const { book, stored } = await open();
  const commit = (amount, options) => () => move(book, amount, options).commit();
  for (const amount of [
    "12abc",
    "1,000.00",
    "",
    "0x10",
    NaN,
    Infinity,
    "Infinity",
    "9007199254740993",
    "0.12345678901234567890",
    1e30,
    null,
    true,
  ]) {
    await expectRefused(commit(amount), String(amount));
  }
  for (const to of [
    "",
    "A::B",
    ":A",
    "A:",
    "A\0",
    "\ud800",
    "x".repeat(1001),
    [],
    ["A", ""],
    ["A:B"],
    ["A", {}],
    ["A", NaN],
    5,
    null,
  ]) {
    await expectRefused(commit(1, { to }), "account");
  }
  for (const date of ["yesterday", "", NaN, new Date(NaN), {}, true, 9e15])
    await expectRefused(commit(1, { date }), "date");
  for (const key of [
    "_id",
    "credit",
    "book",
    "accounts",
    "datetime",
    "voided",
    "_journal",
    "_seq",
    "a.b",
    "$gt",
    "_bsontype",
    "a\0",
  ]) {
    await expectRefused(commit(1, { [key]: 1 }), JSON.stringify(key));
  }
  for (const json of ['{"__proto__":{"a":1}}', '{"a":{"__proto__":{"a":1}}}', '{"meta":{"__proto__":1}}']) {
    await expectRefused(() => book.entry("").debit("A", 0, JSON.parse(json)).commit(), "__proto__");
  }
  for (const odd of [() => 1, Symbol("s"), new Set([1]), new Date(NaN), 2n ** 64n, [{ $where: 1 }]])
    await expectRefused(commit(1, { odd }), Array.isArray(odd) ? "$where" : "odd");
  await expectRefused(() => book.entry({}), "memo");
  await expectRefused(() => book.entry("").debit("A", 1, "text"), '"text"');
  await expectRefused(() => move(book).commit({ session: {} }), "session");
  await expect(book.entry("Empty").commit()).rejects.toThrow("at least one line");
  expect(() => move(book, 1, { to: "A:B:C:D" })).toThrow(
    new InvalidAccountPathLengthError("Account path is too deep (maximum 3)", 400, "A:B:C:D"),
  );
  expect(await stored()).toEqual([0, 0]);
});

test("limits on size are enforced, and what is just inside them is stored", { tags: "long" }, async () => {
  const { book, stored } = await open();
  const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });
  const cycle = {};
  cycle.self = cycle;
  await expectRefused(() => move(book, 1, { deep: nested(33) }).commit(), "deeper than 32");
  await expectRefused(() => move(book, 1, { cycle }).commit(), "deeper than 32");
  await expectRefused(() => move(book, 1, { big: "x".repeat(1_100_000) }).commit(), "size of a line");
  const heavy = book.entry("x".repeat(900_000));
  for (let line = 0; line < 15; line++) heavy.debit("A", 0);
  await expectRefused(() => heavy.commit(), "size of the entry");
  expect(await stored()).toEqual([0, 0]);

  const long = move(book, 1, { deep: nested(32), big: "x".repeat(1_000_000), to: "x".repeat(1000) });
  for (let line = 2; line < 10_000; line++) long.debit("A", 0);
  await expectRefused(() => long.debit("A", 0), "10001");
  await (await long.commit()).void();
  expect(await stored()).toEqual([2, 20_000]);
});

test("names in any script, or that look like patterns, stay text", async () => {
  const { book } = await open();
  const names = [
    "a.b",
    "axb",
    "a|b",
    "a",
    ".*",
    "$x",
    "(",
    "[a]",
    "a\\",
    "^a",
    "a+",
    "__proto__",
    "constructor",
    "a b",
    "a\nb",
    '"',
    "a;",
    "現金",
    "حساب",
    "💶",
  ];
  for (const [index, name] of names.entries())
    await move(book, index + 1, { to: `${name}:Sub`, date: 0, 現金: name, constructor: name }).commit();
  for (const totalsBuilt of [false, true]) {
    if (totalsBuilt) await book.rebuild();
    for (const [index, name] of names.entries()) {
      for (const query of [
        { account: name },
        { account: name, start_date: 0 },
        { account: name, 現金: name },
        { account: name, constructor: name },
      ]) {
        expect(await book.balance(query), name).toEqual({ balance: index + 1, notes: 1 });
      }
      expect((await book.trialBalance({ account: name })).rows).toMatchObject([{ account: `${name}:Sub` }]);
    }
  }
  expect((await book.verify()).problems).toEqual([]);
});

test("a query cannot leave its book, run code, or lose a filter to undefined", async () => {
  const { book } = await open();
  for (const [query, culprit] of [
    [{ book: "Other" }, "Other"],
    [{ book: { $ne: "" } }, "$ne"],
    [{ $where: "true" }, "$where"],
    [{ $expr: {} }, "$expr"],
    [{ $or: [{ book: "Other" }] }, "$or"],
    [{ client: { $function: {} } }, "$function"],
    [{ client: { $not: { $where: "true" } } }, "$where"],
    [{ client: { $elemMatch: { $expr: 1 } } }, "$expr"],
    [{ client: { a: { $where: "true" } } }, "$where"],
    [{ client: () => true }, "client"],
    [{ client: { $in: "a" } }, "$in"],
    [{ account: undefined }, "account"],
    [{ account: null }, "account"],
    [{ account: ["A", undefined] }, "account"],
    [{ account: { $ne: "" } }, "account"],
    [{ client: undefined }, "client"],
    [{ client: { $in: [undefined] } }, "client"],
    [{ end_date: "never" }, "never"],
    [{ end_tx_id: "zz" }, "zz"],
    [{ credit: "lots" }, "lots"],
    [{ _seq: 1 }, "_seq"],
    [JSON.parse('{"__proto__":1}'), "__proto__"],
    ["Assets", "Assets"],
  ]) {
    await expectRefused(() => book.balance(query), culprit);
    await expectRefused(() => book.ledger(query), culprit);
  }
  await expectRefused(() => book.ledger({ perPage: -1 }), "perPage");
  await expectRefused(() => book.ledger({ perPage: 1, page: "x" }), "page");
});

test("extras are copied, so a caller may reuse the object", async () => {
  const { book } = await open();
  const extras = { order: { id: 1 }, skipped: undefined };
  const entry = book.entry("").debit("A", 1, extras);
  extras.order.id = 2;
  await entry.credit("B", 1, extras).commit();
  expect((await book.ledger({})).results.map((row) => row.meta)).toStrictEqual([
    { order: { id: 1 } },
    { order: { id: 2 } },
  ]);
});
