import { expect, onTestFinished, test, vi } from "vitest";
import { begin, commandsOf, move, open, times } from "../support/ledger.js";
import { builtProgram, spawn } from "../support/programs.js";

const monitored = { connection: { monitorCommands: true } };
const commits = (commands) =>
  commands.filter(
    ({ commandName, command }) => commandName === "commitTransaction" && command.writeConcern.w === "majority",
  );

test("waiting commits share a majority transaction, bounded by count and by bytes", async () => {
  const { book, connection, initModels } = await open({}, { connection: { monitorCommands: true, w: 1 } });
  await initModels();
  const commands = commandsOf(connection);
  for (const [count, extras, groups] of [
    [50, {}, 1],
    [1200, {}, 3],
    [6, { big: "x".repeat(900_000) }, 3],
  ]) {
    commands.length = 0;
    await times(count, () => move(book, 1, extras).commit());
    expect(commits(commands)).toHaveLength(groups);
  }
});

test("one bad entry never fails its neighbours", async () => {
  const { book, initModels, stored } = await open({ journal: { invoice: { type: String, unique: true } } });
  await initModels();
  const outcomes = await times(40, (index) =>
    move(book)
      .set({ invoice: index % 10 === 9 ? 0 : index })
      .commit()
      .then(
        () => "stored",
        (error) => error.cause.code,
      ),
  );
  expect(outcomes).toEqual(outcomes.map((_, index) => (index % 10 === 9 ? 11000 : "stored")));
  expect(await stored()).toEqual([36, 72]);
});

test("voids that share a transaction may together be larger than one command", async () => {
  const { book, stored } = await open();
  const journals = await times(10, () => move(book, 1, { big: "x".repeat(900_000) }).commit());
  await Promise.all(journals.map((journal) => journal.void()));
  expect(await stored()).toEqual([20, 40]);
});

test("an entry that the server refused can be corrected and committed", async () => {
  const { book, initModels } = await open({ journal: { invoice: { type: String, unique: true } } });
  await initModels();
  await move(book).set({ invoice: "1" }).commit();
  const entry = move(book).set({ invoice: "1" });
  await expect(entry.commit()).rejects.toThrow("duplicate key");
  entry.journal.invoice = "2";
  expect((await entry.commit()).invoice).toBe("2");
});

test("an entry that waits on a unique field of the user's stalls nobody else", async () => {
  const { book, initModels, connection } = await open({
    journal: { invoice: { type: String, unique: true, sparse: true } },
  });
  await initModels();
  const session = await begin(connection);
  await move(book).set({ invoice: "1" }).commit({ session });
  const [blocked, free] = [move(book).set({ invoice: "1" }).commit(), move(book).commit()];
  await free;
  await session.abortTransaction();
  expect((await blocked).invoice).toBe("1");
});

test("once a lock is free again, the writes that need it share transactions with the others again", async () => {
  const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };
  const { book, connection, initModels } = await open({ accounts }, monitored);
  await initModels();
  const topUp = (id, options) => move(book, 1, { from: "Cash", to: `Wallets:${id}` }).commit(options);
  const session = await begin(connection);
  await topUp(1, { session });
  const blocked = topUp(1);
  await topUp(2);
  await session.abortTransaction();
  await blocked;

  const commands = commandsOf(connection);
  for (let round = 0; round < 3; round++) await Promise.all([topUp(1), topUp(2)]);
  const transactions = commands.filter(({ command }) => command.insert === "medici_journals");
  expect(transactions.map(({ command }) => command.documents.length)).toEqual([2, 2, 2]);
});

test("a large group numbers itself, but never waits for the counter; a lone commit stays off it", async () => {
  const { book, connection, lines, totals } = await open({}, monitored);
  await book.rebuild();
  const commands = commandsOf(connection);
  await move(book).commit();
  expect(commands.map(({ commandName }) => commandName)).toEqual(["update", "insert", "commitTransaction"]);
  await times(20, () => move(book).commit());
  expect(await lines.countDocuments({ _seq: null })).toBe(2);

  const session = await begin(connection);
  await totals.updateOne({ counter: { $exists: true } }, { $inc: { counter: 1 } }, { session });
  await times(20, () => move(book).commit());
  await session.abortTransaction();
  expect([await lines.countDocuments({ _seq: null }), (await book.balance({})).notes]).toEqual([42, 82]);
});

test("a small group numbers itself too, until it meets a rival at the counter", async () => {
  const { book, connection, lines, totals } = await open({}, monitored);
  await book.rebuild();
  await times(2, () => move(book).commit());
  expect(await lines.countDocuments({ _seq: null })).toBe(0);

  const session = await begin(connection);
  await totals.updateOne({ counter: { $exists: true } }, { $inc: { counter: 1 } }, { session });
  const commands = commandsOf(connection);
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  for (let round = 0; round < 3; round++) await times(2, () => move(book).commit());
  expect(commands.filter(({ commandName }) => commandName === "findAndModify")).toHaveLength(1);
  expect([await lines.countDocuments({ _seq: null }), (await book.balance({})).notes]).toEqual([12, 16]);
});

test("a small group does not wait for this process's upkeep", async () => {
  const { book, Book, connection, lines } = await open({}, monitored);
  await book.rebuild();
  await times(1000, () => move(new Book("Main", { balanceSnapshotSec: 0 }), 1, { memo: "Old" }).commit());
  const group = new Promise((resolve) => {
    const onNumbering = ({ command }) => {
      if (!command.findAndModify) return;
      connection.getClient().off("commandStarted", onNumbering);
      resolve(times(2, () => move(book).commit()));
    };
    connection.getClient().on("commandStarted", onNumbering);
  });
  const commands = commandsOf(connection);
  await book.balance({});
  await group;
  const inserted = commands.flatMap(({ command }) => command.updates ?? []).filter(({ u }) => u.memo === "Move");
  expect(inserted.map(({ u }) => u._seq)).toEqual([undefined, undefined, undefined, undefined]);
  expect(await lines.countDocuments({ memo: "Move" })).toBe(4);
});

test("lines get the server's ids in a clustered collection too", async () => {
  const { book, db } = await open();
  await db.createCollection("medici_transactions", { clusteredIndex: { key: { _id: 1 }, unique: true } });
  await db.collection("medici_transactions").insertOne({ _id: new Date(), book: "Other" });
  await times(20, () => move(book).commit());
  expect(await book.verify()).toMatchObject({ ok: true, transactions: 40 });
});

test("a script that commits and disconnects exits by itself, with no stray error", async () => {
  const { uri } = await open();
  expect(await spawn(process.execPath, [builtProgram("commit-and-leave"), uri])).toEqual({
    status: 0,
    stdout: "3000\n",
    stderr: "",
  });
});

test("entries of one instant are listed in commit order, whenever they were begun and by whichever process", async () => {
  const { book, commitAll, uri } = await open();
  const other = await open({}, { uri });
  await other.initModels();
  const entry = (target, memo) => move(target, 1, { date: 1000, memo: String(memo) });
  const entries = Array.from({ length: 2000 }, (_, index) => entry(book, 1999 - index));
  await commitAll(entries.reverse());
  await entry(other.book, 2000).commit();
  const { results } = await book.page({ account: "Income" }, { limit: 3000, order: "asc" });
  expect(results.map(({ memo }) => Number(memo))).toEqual([...Array(2001).keys()]);
});
