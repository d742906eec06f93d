// What each call costs in trips to the server.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import { commandsOf, fill, move, open, quietServer, times } from "../support/ledger.js";

// Nothing happens in the background unless a test asks for it.
Object.assign(tuning, { pauseMs: 600_000, searchEveryMs: 600_000, longTail: 1e6, numberAfter: 1e6 });
const server = quietServer();
const start = (definition, connection) =>
  open(definition, { server: server.uri, connection: { monitorCommands: true, ...connection } });
const income = { account: "Income" };

test.each([{}, { readConcernLevel: "majority" }])(
  "reads straight after a commit need no transaction, with %o",
  async (options) => {
    const { book, connection } = await start({}, options);
    await book.rebuild();
    // A read that has just met a lagging snapshot takes a transaction for a moment.
    await sleep(50);
    await move(book, 5).commit();
    const commands = commandsOf(connection);
    expect(await book.balance(income)).toEqual({ balance: 5, notes: 1 });
    expect(commands.map(({ commandName }) => commandName)).toEqual(["aggregate"]);
    expect([(await book.page({}, { limit: 1 })).results.length, (await book.trialBalance()).debit]).toEqual([1, 5]);
    expect(commands.filter(({ command }) => command.startTransaction)).toEqual([]);
  },
);

test("a short page that is too large for one reply comes whole", async () => {
  const { book } = await start();
  await times(10, () => move(book, 1, { big: "x".repeat(900_000) }).commit());
  const { results, total } = await book.ledger({ perPage: 19 });
  expect([results.length, total]).toEqual([19, 20]);
});

async function tripsOf(commands, call) {
  commands.length = 0;
  await call();
  return commands.length;
}

const accounts = { Cash: { type: "asset" }, Income: { type: "income" }, "Wallets:*": { type: "liability", min: 0 } };
const transfer = (book, date) => move(book, 1, { from: "Wallets:1", to: "Wallets:2", date });

async function funded(definition) {
  const ledger = await start({ accounts, ...definition });
  await fill(ledger, 100, { from: "Cash", to: "Wallets:1" });
  await transfer(ledger.book).commit();
  return { ...ledger, commands: commandsOf(ledger.connection) };
}

test("each call makes the trips that docs/performance.md gives", async () => {
  const { book, commands } = await funded();
  const plain = () => move(book, 1, { from: "Cash" });
  const [first, second, third] = await times(3, () => transfer(book).hold());
  // A process's first read in a book with holds takes one more trip.
  await book.available({ account: "Wallets:1" });
  const [sale, other] = [await plain().commit(), await plain().commit()];
  const calls = {
    "`commit`": () => plain().commit(),
    "`commit` with a key": () => plain().commit({ idempotencyKey: "a" }),
    "A limited transfer": () => transfer(book).commit(),
    "A limited transfer with a key": () => transfer(book).commit({ idempotencyKey: "b" }),
    "A repeat of that key": () => transfer(book).commit({ idempotencyKey: "b" }),
    "A draw or a drain": () => book.entry("").draw(["Wallets:2", "Wallets:1"], 3).credit("Income", 3).commit(),
    "`hold`": () => transfer(book).hold(),
    "`capture`": () => book.capture(first._id),
    "`adjustHold`": () => book.adjustHold(second._id, { amount: 2 }),
    "`release`": () => book.release(third._id),
    "`void`": () => sale.void(),
    "`refund`": () => book.refund(other._id, { amount: 0.5 }),
    "`balance`": () => book.balance(income),
    "`available`": () => book.available({ account: "Wallets:1" }),
    "`page`": () => book.page({}, { limit: 10 }),
  };
  const trips = [];
  for (const [name, call] of Object.entries(calls)) trips.push([name, await tripsOf(commands, call)]);
  const table = /## Round trips[^]*?(?=\n## )/.exec(readFileSync("docs/performance.md", "utf8"))?.[0] ?? "";
  expect(trips).toEqual(
    [...table.matchAll(/^\| (.*?) +\| +(\d+) \|$/gm)].map(([, name, count]) => [name, Number(count)]),
  );
  const counts = Object.fromEntries(trips);
  expect(Math.max(counts["A limited transfer with a key"], counts["`capture`"])).toBeLessThanOrEqual(7);
  expect(counts["`available`"]).toBeLessThanOrEqual(2);
});

test("terms and atEveryDate add no trip to an entry dated now, and closing adds three", async () => {
  const atEveryDate = { accounts: { ...accounts, "Wallets:*": { ...accounts["Wallets:*"], atEveryDate: true } } };
  for (const [definition, trips] of [
    [atEveryDate, 5],
    [{ closing: true }, 8],
  ]) {
    const { book, commands } = await funded(definition);
    await book.setAccount("Wallets:1", { min: -5 });
    expect(await tripsOf(commands, () => transfer(book).commit())).toBe(trips);
  }
});

test("a write to an atEveryDate account, beside many holds, fetches none of its history or holds", async () => {
  const ledger = await funded({
    accounts: { ...accounts, "Wallets:*": { type: "liability", min: -1e6, atEveryDate: true } },
  });
  const { book, db, commands } = ledger;
  await times(300, () => transfer(book, 1000).commit());
  await book.rebuild();
  await times(300, () => transfer(book).hold());
  // The first entries are dated within the last few seconds, which is what such a write has to look at.
  await db.collection("medici_transactions").updateMany({}, { $set: { datetime: new Date(1000) } });
  const returned = [];
  ledger.connection
    .getClient()
    .on("commandSucceeded", ({ reply }) => returned.push(...(reply.cursor?.firstBatch ?? [])));
  expect(await tripsOf(commands, () => transfer(book).commit())).toBeLessThan(8);
  // One sum for each of the two wallets. The holds are undated.
  const found = returned.find(({ held0 }) => held0);
  expect([found.held0.map(({ net }) => Number(net)).sort(), found.later]).toEqual([[-300, 300], []]);
});
