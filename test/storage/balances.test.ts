// What a current balance costs, in trips and in lines read. The server is this file's own, so that it is quiet.
import { expect, test } from "vitest";
import { tuning } from "../../src/storage/totals/tuning.js";
import { commandsOf, eventually, failCommand, move, open, ownServer, times } from "../support/ledger.js";

// Nothing folds unless a test asks for it, and checkpoints come early.
Object.assign(tuning, { pauseMs: 600_000, longTail: 10, followStep: 20, followRest: 0 });
const server = ownServer();
const start = (definition, connection) =>
  open(definition, { server: server.uri, connection: { monitorCommands: true, ...connection } });
const income = { account: "Income" };
const checkpoint = { _id: '["Main","balance","Income"]' };

test.each([{}, { readConcernLevel: "majority" }])(
  "reads straight after a commit need no transaction, with %o",
  async (options) => {
    const { book, connection } = await start({}, options);
    await book.rebuild();
    await move(book, 5).commit();
    const commands = commandsOf(connection);
    expect(await book.balance(income)).toEqual({ balance: 5, notes: 1 });
    expect(commands.map(({ commandName }) => commandName)).toEqual(["aggregate"]);
    expect([(await book.page({}, { limit: 1 })).results.length, (await book.trialBalance()).debit]).toEqual([1, 5]);
    expect(commands.filter(({ command }) => command.startTransaction)).toEqual([]);
  },
);

test("initModels runs one empty sum, which stores nothing and whose failure is no error", async () => {
  const { connection, initModels, totals } = await start();
  const commands = commandsOf(connection);
  await initModels();
  const sums = commands.filter(({ command }) => command.aggregate === "medici_transactions");
  expect(sums.map(({ command }) => command.pipeline[0].$match.book)).toEqual([""]);
  expect(await totals.countDocuments()).toBe(0);
  const off = await failCommand(connection, "alwaysOn", { failCommands: ["aggregate", "find"], errorCode: 13 });
  await expect(initModels().finally(off)).resolves.toBeUndefined();
});

test("a short page that is too large for one reply comes whole", async () => {
  const { book } = await start();
  await times(10, () => move(book, 1, { big: "x".repeat(900_000) }).commit());
  const { results, total } = await book.ledger({ perPage: 19 });
  expect([results.length, total]).toEqual([19, 20]);
});

test("a balance whose one trip runs out of time is read in two", async () => {
  const { book, connection } = await start();
  await book.rebuild();
  await move(book, 5).commit();
  await failCommand(connection, { times: 1 }, { failCommands: ["aggregate"], errorCode: 50 });
  const commands = commandsOf(connection);
  expect(await book.balance(income)).toEqual({ balance: 5, notes: 1 });
  expect(commands.filter(({ command }) => command.startTransaction)).toEqual([]);
});

/** A book whose balance was read, and that has since been written to with no fold. */
async function busy() {
  const ledger = await start({ currencies: { USD: 2, JPY: 0 } });
  const { book, totals } = ledger;
  const write = () => times(30, (index) => move(book, 2, { currency: index % 3 ? "USD" : "JPY" }).commit());
  await book.rebuild();
  await write();
  await book.rebuild();
  await book.balance({ ...income, currency: "USD" });
  await write();
  await eventually(async () => expect((await totals.findOne(checkpoint))?.upTo).toBe(120));
  return ledger;
}

test("a large balance that was read before needs no scan of the lines that poured in since", async () => {
  const { book, db, totals } = await busy();
  expect((await totals.findOne({ cursor: { $exists: true } })).cursor).toBe(60);
  await move(book, 1, { currency: "JPY" }).commit();
  await db.command({ profile: 2 });
  expect(await book.balance({ ...income, currency: "USD" })).toEqual({ balance: 80, notes: 40 });
  expect(await book.balance({ ...income, currency: "JPY" })).toEqual({ balance: 41, notes: 21 });
  await db.command({ profile: 0 });
  const reads = await db
    .collection("system.profile")
    .find({ "command.aggregate": { $exists: true } })
    .toArray();
  expect(reads.map(({ docsExamined }) => docsExamined < 10)).toEqual([true, true]);
  for (const [query, notes] of [
    [{ account: "Assets" }, 40],
    [{ account: ["Income", "Assets"] }, 80],
    [{ ...income, end_date: 0 }, 0],
  ])
    expect((await book.balance({ ...query, currency: "USD" })).notes).toBe(notes);
});

test.each([
  ["the cursor has passed it", ({ totals }) => totals.updateOne(checkpoint, { $set: { upTo: 59, sums: [] } })],
  [
    "its epoch has ended",
    ({ totals, book }) => totals.updateOne(checkpoint, { $set: { epoch: book.entry("").journal._id, sums: [] } }),
  ],
])("a balance's checkpoint does not count once %s", async (_, outdate) => {
  const ledger = await busy();
  await outdate(ledger);
  expect(await ledger.book.balance({ ...income, currency: "USD" })).toEqual({ balance: 80, notes: 40 });
});
