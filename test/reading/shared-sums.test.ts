// Balances that are asked for together share a read.
import { expect, test } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import {
  commandsOf,
  eventually,
  failCommand,
  move,
  open,
  outcomeOf,
  quietServer,
  settled,
  times,
} from "../support/ledger.js";

// The search for edits goes on beside any read, every few seconds. Its trips are no part of what is counted here.
Object.assign(tuning, { searchEveryMs: 600_000, pauseMs: 600_000 });
const server = quietServer();
const start = (definition) => open(definition, { server: server.uri, connection: { monitorCommands: true } });
const balancesOf = async (book, ...accounts) =>
  (await Promise.all(accounts.map((account) => book.balance({ account })))).map(({ balance }) => balance);

test("a thousand wallets take at most ten trips, with totals and without, from a book for each call", async () => {
  const ledger = await start();
  await times(1000, (index) => move(ledger.book, index, { to: `Wallets:${index}` }).commit());
  await ledger.book.rebuild();
  await settled(ledger);
  const commands = commandsOf(ledger.connection);
  for (const options of [{}, {}, { balanceSnapshotSec: 0 }]) {
    commands.length = 0;
    const found = await times(1000, (index) =>
      new ledger.Book("Main", options).balance({ account: `Wallets:${index}` }),
    );
    expect(found).toEqual(found.map((_, balance) => ({ balance, notes: 1 })));
    expect(commands.length).toBeLessThanOrEqual(10);
  }
});

test("nested and repeated accounts, currencies and books each get their own answer", async () => {
  const { book, Book } = await start({ currencies: { USD: 2, EUR: 2 } });
  const other = new Book("Other");
  await move(book, 1, { to: "A", currency: "USD" }).commit();
  await move(book, 2, { to: "A:B", currency: "USD" }).commit();
  await move(book, 4, { to: "A:B", currency: "EUR" }).commit();
  await move(other, 8, { to: "A", currency: "USD" }).commit();
  const ask = (from, account, currency = "USD") => from.balance({ account, currency }).then(({ balance }) => balance);
  const asked = [
    ask(book, "A"),
    ask(book, "A:B"),
    ask(book, "A"),
    ask(book, "A", "EUR"),
    ask(other, "A"),
    ask(book, "C"),
  ];
  expect(await Promise.all(asked)).toEqual([3, 2, 3, 4, 8, 0]);
});

test("a call that fails fails alone", async () => {
  const { book, lines, connection } = await start();
  for (const to of ["A", "B", "C"]) await move(book, 1, { to }).commit();
  await lines.updateOne({ accounts: "B" }, { $set: { credit: "much" } });
  const outcomes = (...accounts) => Promise.all(accounts.map((account) => outcomeOf(book.balance({ account }))));
  expect(await outcomes("A", "B", "::", "C")).toEqual(["done", "ConsistencyError", "InvalidInputError", "done"]);

  // The server fails the shared read, in its snapshot and in its transaction.
  await failCommand(connection, { times: 2 }, { failCommands: ["aggregate"], errorCode: 8 });
  expect(await balancesOf(book, "A", "C")).toEqual([1, 1]);
});

test("a call does not join a read that has begun", async () => {
  const { book, connection } = await start();
  await move(book, 1).commit();
  await balancesOf(book, "Income");
  const commands = commandsOf(connection);
  await failCommand(
    connection,
    { times: 1 },
    { failCommands: ["aggregate"], blockConnection: true, blockTimeMS: 1500 },
  );
  const early = balancesOf(book, "Income");
  await eventually(() => expect(commands.map(({ commandName }) => commandName)).toContain("aggregate"));
  await move(book, 2).commit();
  commands.length = 0;
  expect(await Promise.race([balancesOf(book, "Income"), early.then(() => "the earlier read")])).toEqual([3]);
  await early;
});

test("calls with the same dates and read preference share too, and others keep their own", async () => {
  const { book, connection } = await start();
  for (const date of ["2026-01-10", "2026-02-10"])
    await times(50, (index) => move(book, 1, { to: `W:${index}`, date }).commit());
  await book.rebuild();
  const commands = commandsOf(connection);
  const ask = (query) =>
    times(50, (index) => book.balance({ account: `W:${index}`, ...query }, { readPreference: "primary" }));
  const [january, ever] = await Promise.all([ask({ end_date: new Date("2026-02-09T20:00Z") }), ask({})]);
  expect([january, ever]).toEqual([1, 2].map((notes) => Array(50).fill({ balance: notes, notes })));
  expect(commands.length).toBeLessThanOrEqual(20);
});

test("a scan returns one sum for each account that is asked for, and not for each under it", async () => {
  const { book, Book, connection } = await start();
  await times(40, (index) => move(book, 1, { to: `${index % 2 ? "A" : "B"}:${index}` }).commit());
  const returned = [];
  connection.getClient().on("commandSucceeded", ({ reply }) => returned.push(...(reply.cursor?.firstBatch ?? [])));
  const uncached = new Book("Main", { balanceSnapshotSec: 0 });
  expect([await balancesOf(uncached, "A"), await balancesOf(uncached, "A", "B")]).toEqual([[20], [20, 20]]);
  expect(returned.filter(({ notes }) => notes)).toHaveLength(3);
});

test.each([
  ["that the ledger declares", { currencies: { USD: 2, 'E"R': 2 } }, ["USD", 'E"R'], 12],
  ["that is only a custom field", { transaction: { currency: String } }, [undefined, "EUR"], 24],
])("the totals of many accounts are all found, in a currency %s", async (_, definition, currencies, balance) => {
  const { book } = await open(definition);
  const accounts = Array.from({ length: 12 }, (_, index) => `Wallets:"${index}`);
  for (const currency of currencies) {
    await times(12, (index) => move(book, 10, { to: accounts[index], currency }).commit());
    await times(12, (index) => move(book, 2, { to: `${accounts[index]}:Savings`, currency }).commit());
  }
  await book.rebuild();
  const unit = definition.currencies && { currency: currencies[1] };
  const balances = await times(12, (index) => book.balance({ account: accounts[index], ...unit }));
  expect(balances).toEqual(Array(12).fill({ balance, notes: balance / 6 }));
});
