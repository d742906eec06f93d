// What a ledger offers beside its books: guards, amounts from outside, transfers and refs.
import mongoose from "mongoose";
import { InvalidInputError, isLedgerError } from "typed-ledger";
import { expect, test } from "vitest";
import { connect, errorOf, move, open, warningsOf } from "../support/ledger.js";
import { spawn } from "../support/programs.js";

const { ObjectId } = mongoose.Schema.Types;
const accounts = { "Assets:Cash": { type: "asset" }, "Wallets:*": { type: "liability" } };

test("the guards know the declared currencies and accounts", async () => {
  const { currencies, isCurrency, isAccount } = await open({ currencies: { USD: 2, JPY: 0 }, accounts });
  expect([currencies, Object.isFrozen(currencies)]).toEqual([{ USD: 2, JPY: 0 }, true]);
  expect(["USD", "usd", "toString", 2, undefined].filter(isCurrency)).toEqual(["USD"]);
  const names = ["Assets", "Assets:Cash", "Wallets:1", "Wallets:*", "Wallets:", "Other", 5];
  expect(names.filter(isAccount)).toEqual(["Assets:Cash", "Wallets:1"]);
  expect(names.filter((name) => isAccount(name, { ancestors: true }))).toEqual(names.slice(0, 4));
  expect((await errorOf(() => isAccount("Assets", { ancestor: true }))).message).toContain("ancestors");
  const plain = await open();
  expect([plain.currencies, plain.isCurrency("USD")]).toEqual([{}, false]);
});

test.each([
  ["string", ["12.50", "12.50", "7"]],
  ["number", [12.5, 12.5, 7]],
])("parseAmount gives a %s, or names what is wrong", async (amounts, expected) => {
  const { parseAmount } = await open({ amounts, currencies: { USD: 2, JPY: 0 } });
  expect([parseAmount("12.5", "USD"), parseAmount(12.5, "USD"), parseAmount(" 7 ", "JPY")]).toEqual(expected);
  for (const value of ["-50", 0, "0.00", "1.005", "1,000", "", null, NaN, ["5"], { amount: 5 }, true])
    expect(await errorOf(() => parseAmount(value, "USD")), String(value)).toMatchObject({ field: "amount", value });
  expect(await errorOf(() => parseAmount("1", "EUR"))).toMatchObject({ field: "currency", value: "EUR" });

  const plain = await open({ amounts });
  expect(Number(plain.parseAmount("0.00000001"))).toBe(1e-8);
  for (const args of [["0.000000001"], [0.1 + 0.2], ["1", "USD"]])
    expect(await errorOf(() => plain.parseAmount(...args))).toBeInstanceOf(InvalidInputError);
});

test("negativeAmounts: false refuses a line below zero, and an old entry that has one can still be voided", async () => {
  const { book, uri } = await open();
  const old = await move(book, -5).commit();
  const strict = (await open({ negativeAmounts: false }, { uri })).book;
  for (const side of ["debit", "credit"])
    expect(await errorOf(() => strict.entry("Order")[side]("Income", "-50"))).toMatchObject({ value: "-50" });
  await move(strict, 0).commit();
  await strict.void(old._id);
  expect(await strict.balance({ account: "Income" })).toEqual({ balance: 0, notes: 3 });
  expect((await errorOf(open({ negativeAmounts: "no" }))).message).toContain("negativeAmounts");
});

test("a transfer is a debit and a credit, to a key too, and a bad one adds no line", async () => {
  const { book } = await open({ accounts });
  const entry = book.entry("Move");
  const route = { debit: "Assets:Cash", credit: ["Wallets", 1] };
  for (const args of [
    [route, -1],
    [{ ...route, credit: "Other" }, 1],
    [{ debit: "Assets:Cash" }, 1],
    [{ ...route, to: "A" }, 1],
    ["Assets:Cash", 1],
  ])
    expect(isLedgerError(await errorOf(() => entry.transfer(...args)))).toBe(true);
  const journal = await entry.transfer(route, 5, { client: "a" }).commit({ idempotencyKey: "a" });
  const { lines } = await book.journal(journal._id);
  expect(lines).toMatchObject([
    { accounts: "Assets:Cash", debit: 5, meta: { client: "a" } },
    { accounts: "Wallets:1", credit: 5, meta: { client: "a" } },
  ]);
  const repeat = await move(book, 5, { to: "Wallets:1", client: "a" }).commit({ idempotencyKey: "a" });
  expect([repeat._id, isLedgerError(new Error("Other")), isLedgerError(null)]).toEqual([journal._id, false, false]);
});

test("refs of lines and journals take documents, and are populated from the setters' refs", async () => {
  const Person = (await connect()).model("Person", new mongoose.Schema({ name: String }));
  const [person] = await Person.create([{ name: "Customer 1" }]);
  const ledger = await open();
  const ref = { type: ObjectId, ref: "Person" };
  ledger.setTransactionSchema({ payer: ref, witnesses: [ref] }, undefined, { refs: { Person } });
  ledger.setJournalSchema({ approver: ref, payer: ref });
  const { book, lines, journals } = ledger;
  const { _id } = await move(book, 1, { payer: person, witnesses: [person.toObject()] })
    .set({ approver: person.toObject(), payer: person })
    .commit();
  expect([await lines.findOne(), await journals.findOne()]).toMatchObject([
    { payer: person._id, witnesses: [person._id] },
    { approver: person._id },
  ]);
  expect((await book.balance({ payer: person, witnesses: person.toObject() })).notes).toBe(2);

  const named = { name: "Customer 1" };
  const filled = {
    approver: named,
    payer: named,
    lines: [{ payer: named, witnesses: [person._id] }, { payer: named }],
  };
  const populate = ["approver", "payer"];
  expect(await book.journal(_id, { populate })).toMatchObject(filled);
  expect((await book.journals({ approver: person }, { limit: 1, populate })).results).toMatchObject([filled]);
  expect((await errorOf(book.ledger({}, ["approver"]))).message).toContain('"approver": it is no ref');
  expect((await errorOf(() => ledger.setJournalSchema({}, undefined, { refs: { A: 1 } }))).message).toContain('"A"');
});

test("a misspelt option of a field warns, at any depth, and a plugin's own option does not", async () => {
  const transaction = {
    a: { type: String, requried: true, minlength: 1, autopopulate: true, description: "A" },
    items: [{ sku: { type: String, defualt: "x" } }],
  };
  expect(await warningsOf(() => open({ transaction }))).toEqual([
    expect.stringMatching(/^FIELD_OPTION: .*"requried".*"a".*required/),
    expect.stringMatching(/^FIELD_OPTION: .*"defualt".*"items.sku".*default/),
  ]);
});

test("an array in a query is a list, and warns if it spells an account", async () => {
  const { book } = await open();
  for (const id of ["1", "2"]) await move(book, 1, { from: "Cash", to: ["Wallets", id] }).commit();
  expect(await warningsOf(() => book.balance({ account: ["Wallets", "Cash"] }))).toEqual([]);
  const seen = await warningsOf(async () =>
    expect((await book.balance({ account: ["Wallets", "1"] })).balance).toBe(2),
  );
  expect(seen).toEqual([expect.stringMatching(/^ACCOUNT_LIST: .*"Wallets:1"/)]);
});

test.each([
  ["medici", "./src/index.ts"],
  ["./src/index.ts", "medici"],
])("importing %s and then %s warns", async (first, second) => {
  const script = `await import("${first}"); await import("${second}"); setImmediate(() => process.exit());`;
  const { stderr } = await spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script]);
  expect(stderr).toContain("TYPED_LEDGER_MEDICI_IMPORTED");
});

test("looking at an undated entry's journal does not make its date part of a key", async () => {
  const { book } = await open({ journal: { invoice: String } });
  const commit = () => {
    const entry = book.entry("Sale").debit("Cash", 1).credit("Sales", 1);
    entry.journal.invoice = "A-1";
    return entry.commit({ idempotencyKey: "sale" });
  };
  expect((await commit())._id).toEqual((await commit())._id);
});
