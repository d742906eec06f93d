// An error of `commitAll` says which entry it is about.
import { expect, test } from "vitest";
import { errorOf, move, open } from "../support/ledger.js";

const definition = {
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income" }, Wallet: { type: "liability", min: 0 } },
  transaction: { channel: { type: String, enum: ["web"] }, code: { type: String, unique: true, sparse: true } },
  journal: { oldId: { type: String, unique: true, sparse: true } },
  closing: true,
};

test.each([
  ["does not balance", (book) => move(book).debit("Income", 1), "TransactionError"],
  ["is not valid", (book) => move(book, 1, { channel: "fax" }), "TransactionError"],
  ["passes a bound", (book) => move(book, 1, { from: "Wallet" }), "BalanceLimitError"],
  ["is in a closed period", (book) => move(book, 1, { date: 1 }), "PeriodClosedError"],
  ["has a line that an index refuses", (book) => move(book, 1, { code: "twice" }), "TransactionError"],
  ["has a journal that an index refuses", (book) => move(book).set({ oldId: "a" }), "TransactionError"],
  ["is no entry", () => ({}), "InvalidInputError"],
])("of an entry that %s", async (_, make, name) => {
  const { book, commitAll, mongoTransaction, initModels, stored } = await open(definition);
  await initModels();
  await book.close(1);
  const write = (options) => commitAll([move(book).set({ oldId: "a" }), move(book), make(book), move(book)], options);
  expect(await errorOf(write({ idempotencyKey: "a" }))).toMatchObject({ name, index: 2 });
  expect([(await errorOf(mongoTransaction((session) => write({ session })))).index, await stored()]).toEqual([
    2,
    [0, 0],
  ]);
});

test("an error about the whole call has no index, and nor has that of a commit", async () => {
  const { book, commitAll } = await open(definition);
  await commitAll([move(book)], { idempotencyKey: "a" });
  const errors = [
    await errorOf(commitAll([move(book, 2)], { idempotencyKey: "a" })),
    await errorOf(move(book, 1, { from: "Wallet" }).commit()),
    await errorOf(move(book, 1, { channel: "fax" }).commit()),
  ];
  expect(errors.filter((error) => "index" in error)).toEqual([]);
});
