// What each call costs in trips to the server.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import { commandsOf, fill, hasMongoDB8, move, open, quietServer, refuseBulkWrite, times } from "../support/ledger.js";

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

/** The longest chain of commands in which each starts after the one before it has ended. */
async function tripsOf({ connection }, call) {
  const client = connection.getClient();
  const depths = new Map();
  let trips = 0;
  const onStart = ({ requestId }) => depths.set(requestId, trips + 1);
  const onEnd = ({ requestId }) => (trips = Math.max(trips, depths.get(requestId) ?? 0));
  const listeners = Object.entries({ commandStarted: onStart, commandSucceeded: onEnd, commandFailed: onEnd });
  for (const [event, listener] of listeners) client.on(event, listener);
  await call();
  for (const [event, listener] of listeners) client.off(event, listener);
  return trips;
}

const accounts = { Cash: { type: "asset" }, Income: { type: "income" }, "Wallets:*": { type: "liability", min: 0 } };
const transfer = (book, date) => move(book, 1, { from: "Wallets:1", to: "Wallets:2", date });

async function funded(definition, { refusing } = {}) {
  const ledger = await start({ accounts, ...definition }, { appName: refusing ? "refused" : "trips" });
  if (refusing) await refuseBulkWrite(ledger.connection, "refused");
  await fill(ledger, 100, { from: "Cash", to: "Wallets:1" });
  await transfer(ledger.book).commit();
  return ledger;
}

/** The writes of the table in docs/performance.md. Each takes the options for its call. */
async function writesIn({ book }) {
  const plain = () => move(book, 1, { from: "Cash" });
  const [first, second, third] = await times(3, () => transfer(book, new Date()).hold());
  // A process's first read in a book with holds takes one more trip.
  await book.available({ account: "Wallets:1" });
  const [sale, other] = await times(2, () => transfer(book).commit());
  await book.refund(other._id, { amount: 0.25 });
  const keyed = (idempotencyKey, call) => (options) => call({ ...options, idempotencyKey });
  return {
    "`commit`": (options) => plain().commit(options),
    "`commit` with a key": keyed("a", (options) => plain().commit(options)),
    "A repeat of that key": keyed("a", (options) => plain().commit(options)),
    "A limited transfer": keyed("b", (options) => transfer(book).commit(options)),
    "A repeat of its key": keyed("b", (options) => transfer(book).commit(options)),
    "A draw or a drain": keyed("c", (options) =>
      book.entry("").draw(["Wallets:2", "Wallets:1"], 1).credit("Income", 1).commit(options),
    ),
    "`hold`": keyed("d", (options) => transfer(book).hold(options)),
    "`capture`": keyed("e", (options) => book.capture(first._id, options)),
    "`adjustHold`": keyed("h", (options) => book.adjustHold(second._id, { amount: 2, ...options })),
    "`release`": (options) => book.release(third._id, options),
    "`void`": keyed("f", (options) => sale.void("Wrong", options)),
    "`refund`": keyed("g", (options) => book.refund(other._id, { amount: 0.25, ...options })),
  };
}

async function tripsOfEach(ledger, calls) {
  const trips = {};
  for (const [name, call] of Object.entries(calls)) trips[name] = await tripsOf(ledger, call);
  return trips;
}

/** One column of the table in docs/performance.md. */
function documented(hasBulkWrite) {
  const table = /## Round trips[^]*?(?=\n## )/.exec(readFileSync("docs/performance.md", "utf8"))?.[0] ?? "";
  const rows = [...table.matchAll(/^\| (.*?) +\| +(\d+) \| +(\d+) \|$/gm)];
  return Object.fromEntries(rows.map(([, name, newer, older]) => [name, Number(hasBulkWrite ? newer : older)]));
}

/** By how many trips each of `trips` is above the table. */
function added(trips, hasBulkWrite) {
  const table = documented(hasBulkWrite);
  return Object.entries(trips).map(([name, count]) => count - table[name]);
}

describe.each([
  ["as it is", false],
  ["that refuses bulkWrite", true],
])("on a server %s,", (_, refusing) => {
  const isJoined = async ({ db }) => !refusing && (await hasMongoDB8(db));

  test("each call makes the trips that docs/performance.md gives", async () => {
    const ledger = await funded({}, { refusing });
    const { book } = ledger;
    const reads = {
      "`balance`": () => book.balance(income),
      "`available`": () => book.available({ account: "Wallets:1" }),
      "`page`": () => book.page({}, { limit: 10 }),
    };
    const trips = await tripsOfEach(ledger, { ...(await writesIn(ledger)), ...reads });
    expect(trips).toEqual(documented(await isJoined(ledger)));
  });

  test("closing adds one trip at most, or three without bulkWrite", async () => {
    const ledger = await funded({ closing: true }, { refusing });
    await ledger.book.close("2020");
    const joined = await isJoined(ledger);
    expect(Math.max(...added(await tripsOfEach(ledger, await writesIn(ledger)), joined))).toBe(joined ? 1 : 3);
  });

  test("the app's own transaction adds one trip at most, with its commit", async () => {
    const ledger = await funded({}, { refusing });
    const writes = Object.entries(await writesIn(ledger)).map(([name, write]) => [
      name,
      () => ledger.mongoTransaction((session) => write({ session })),
    ]);
    const joined = await isJoined(ledger);
    expect(Math.max(...added(await tripsOfEach(ledger, Object.fromEntries(writes)), joined))).toBe(joined ? 1 : 0);
  });
});

test("a repeat takes five trips at most, however large it is and in however many books", async () => {
  const ledger = await funded();
  const { book, Book, commitAll } = ledger;
  const topUp = (name) => move(new Book(name), 1, { from: "Cash", to: "Wallets:1" });
  const plain = () => Array.from({ length: 150 }, () => move(book, 1, { from: "Cash" }));
  for (const [idempotencyKey, entries] of Object.entries({ plain, books: () => [..."ABCD"].map(topUp) })) {
    await commitAll(entries(), { idempotencyKey });
    expect(await tripsOf(ledger, () => commitAll(entries(), { idempotencyKey }))).toBeLessThanOrEqual(5);
  }
});

test("terms, caps and atEveryDate add no trip to an entry dated now", async () => {
  const ledger = await funded({
    accounts: {
      ...accounts,
      "Wallets:*": { ...accounts["Wallets:*"], atEveryDate: true, caps: { day: 1e6, year: 1e6 } },
    },
  });
  await ledger.book.setAccount("Wallets:1", { min: -5 });
  const trips = await tripsOf(ledger, () => transfer(ledger.book).commit({ idempotencyKey: "a" }));
  expect(trips).toBe(documented(await hasMongoDB8(ledger.db))["A limited transfer"]);
});

test("a group of captures and refunds takes no more trips than one of each", async () => {
  const ledger = await funded();
  const { book } = ledger;
  const tripsWith = async (count) => {
    const holds = await times(count, () => transfer(book).hold());
    const sales = await times(count, () => transfer(book).commit());
    await book.available({ account: "Wallets:1" });
    const both = (index) => Promise.all([book.capture(holds[index]._id), book.refund(sales[index]._id, { all: true })]);
    return tripsOf(ledger, () => times(count, both));
  };
  const few = await tripsWith(4);
  expect([await tripsWith(12), few < 12]).toEqual([few, true]);
});

test("a write to an atEveryDate account, beside many holds, fetches none of its history or holds", async () => {
  const ledger = await funded({
    accounts: { ...accounts, "Wallets:*": { type: "liability", min: -1e6, atEveryDate: true } },
  });
  const { book, db } = ledger;
  await times(300, () => transfer(book, 1000).commit());
  await book.rebuild();
  await times(300, () => transfer(book).hold());
  // The first entries are dated within the last few seconds, which is what such a write has to look at.
  await db.collection("medici_transactions").updateMany({}, { $set: { datetime: new Date(1000) } });
  const returned = [];
  ledger.connection
    .getClient()
    .on("commandSucceeded", ({ reply }) => returned.push(...(reply.cursor?.firstBatch ?? [])));
  expect(await tripsOf(ledger, () => transfer(book).commit())).toBeLessThan(8);
  // One sum for each of the two wallets. The holds are undated.
  const found = returned.find(({ held0 }) => held0);
  expect([found.held0.map(({ net }) => Number(net)).sort(), found.later]).toEqual([[-300, 300], []]);
});
