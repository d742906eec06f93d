import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Decimal } from "decimal.js";
import { defineLedger } from "typed-ledger";
import { expect, onTestFinished, test } from "vitest";
import { LAST_RELEASE } from "../../dev/releases.js";
import { tuning } from "../../src/storage/tuning.js";
import {
  abortAbandoned,
  begin,
  errorOf,
  eventually,
  failCommand,
  move,
  open,
  outcomeOf,
  quietServer,
  SCALE,
  times,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const server = quietServer();
const definition = { closing: true, timeZone: "Europe/Berlin" };
const CLOSED = "PeriodClosedError";
const on = (book, date, amount = 1) => move(book, amount, { date });
const kinds = async (book, options) =>
  (await book.verify(options)).problems.map(({ kind }) => kind).filter((kind) => kind.endsWith("seal"));

test("a closed period takes no write, and its entries can still be reversed later", async () => {
  const { book, Book, commitAll, stored, mongoTransaction } = await open(definition);
  const [sale, other] = [
    await on(book, "2025-09-30T23:30").commit({ idempotencyKey: "a" }),
    await on(book, "2025-09-01", 10).commit(),
  ];
  const hold = await on(book, "2025-09-15").hold();
  await on(book, "2025-10-01").commit();
  const progress = [];
  const closing = await book.close("2025-09", { onProgress: (each) => progress.push(each) });
  expect([closing, progress.at(-1)]).toEqual([
    {
      through: new Date("2025-09-30T21:59:59.999Z"),
      seal: expect.stringMatching(/^[0-9a-f]{64}$/),
      lines: 4,
      closedAt: expect.any(Date),
    },
    { done: 4, total: 4 },
  ]);
  const before = await stored();
  expect(await errorOf(on(book, closing.through).commit())).toMatchObject({
    name: CLOSED,
    date: closing.through,
    through: closing.through,
  });
  for (const write of [
    () => on(book, "2020").commit({ ignoreLimits: true }),
    () => on(book, "2025-09").hold(),
    () => book.void(sale._id, "", {}, true),
    () => book.refund(other._id, { amount: 1, date: "2025-09-20" }),
    () => commitAll([move(book), on(book, "2025-09")]),
  ])
    expect(await outcomeOf(write())).toBe(CLOSED);
  expect([await stored(), (await on(book, "2025-09-30T23:30").commit({ idempotencyKey: "a" }))._id]).toEqual([
    before,
    sale._id,
  ]);
  expect(
    await Promise.all(
      [on(book, "2025-09").commit(), on(book, "2025-10").commit(), on(new Book("Other"), "2025-09").commit()].map(
        outcomeOf,
      ),
    ),
  ).toEqual([CLOSED, "done", "done"]);
  expect(
    await mongoTransaction((session) =>
      times(2, (index) => outcomeOf(on(book, index ? "2025-10" : "2025-09").commit({ session }))),
    ),
  ).toEqual([CLOSED, "done"]);
  await sale.void();
  await book.refund(other._id, { amount: 1, date: "2025-10-02" });
  expect((await book.capture(hold._id)).datetime > closing.closedAt - 1000).toBe(true);
  expect([await book.close("2025-09"), (await book.verify({ seals: [closing.seal] })).problems]).toEqual([closing, []]);
  for (const through of ["2025-08", "2999", Date.now() + 60_000, "never"])
    expect(await outcomeOf(book.close(through))).toBe("InvalidInputError");
  expect(await outcomeOf((await open()).book.close("2025"))).toBe("DefinitionError");
});

test("reopen takes back the last closing, which stays on record", async () => {
  const { book } = await open({ closing: true });
  await expect(book.reopen("Why")).rejects.toThrow("no closing");
  const [first, second] = [await book.close("2024"), await book.close("2025-Q1")];
  expect(first.through).toEqual(new Date("2024-12-31T23:59:59.999Z"));
  await expect(book.reopen("")).rejects.toThrow("reason");
  await book.reopen("A late invoice");
  expect([await outcomeOf(on(book, "2025-02-01").commit()), await outcomeOf(on(book, "2024-02-01").commit())]).toEqual([
    "done",
    CLOSED,
  ]);
  const third = await book.close("2025-Q1");
  expect(await book.closings()).toEqual([
    first,
    { ...second, reopened: { at: expect.any(Date), reason: "A late invoice" } },
    third,
  ]);
  expect((await book.verify({ seals: [first.seal, second.seal, third.seal] })).problems).toMatchObject([
    { kind: "reopened-seal", message: expect.stringContaining("A late invoice") },
  ]);
});

/** Written from the section on seals in docs/storage.md, with nothing of the library's. */
function sealFromTheDocs(previous, book, through, lines) {
  const item = (value) => {
    let [kind, text] = ["s", value];
    if (value === undefined || value === null) [kind, text] = ["z", ""];
    else if (value instanceof Date) [kind, text] = ["t", String(value.getTime())];
    else if (value._bsontype === "ObjectId") [kind, text] = ["o", value.toHexString()];
    else if (typeof value !== "string") [kind, text] = ["n", new Decimal(String(value)).toFixed()];
    return Buffer.concat([Buffer.from(`${kind}${Buffer.byteLength(text)}:`), Buffer.from(text)]);
  };
  const sorted = lines.toSorted((a, b) => a.datetime - b.datetime || (String(a._id) < String(b._id) ? -1 : 1));
  const values = sorted.flatMap((line) => [
    line._id,
    line._journal,
    line.datetime,
    line.accounts,
    line.debit,
    line.credit,
    line.currency,
    line.memo,
  ]);
  return createHash("sha256")
    .update(Buffer.concat(["typed-ledger seal 1", previous, book, through, ...values].map(item)))
    .digest("hex");
}

test.each([
  [{}, [0.1 + 0.2, 1e-7, 1e21, -5], {}],
  [{ amounts: "string", currencies: { USD: 2 } }, ["1.50", "1000", "-0.01", "0"], { currency: "USD" }],
])("an auditor gets the same seal from the docs alone, with %o", async (money, amounts, unit) => {
  const { Book, lines } = await open({ closing: true, ...money });
  const book = new Book("Bücher");
  for (const [index, amount] of amounts.entries())
    await move(book, amount, { date: 4 - index, memo: `現金 "${index}"\n`, ...unit }).commit();
  const [first, second] = [await book.close(2), await book.close(10)];
  const within = (after, through) => lines.find({ datetime: { $gt: new Date(after), $lte: through } }).toArray();
  expect(first.seal).toBe(sealFromTheDocs(null, "Bücher", first.through, await within(-1, first.through)));
  expect(second.seal).toBe(sealFromTheDocs(first.seal, "Bücher", second.through, await within(2, second.through)));
});

test(
  "verify names the period of any line that is added, changed or removed, and kept seals catch a forger",
  { tags: "long" },
  async () => {
    const { book, lines, db } = await open(definition);
    for (const date of ["2025-01-05", "2025-02-05", "2025-03-05"]) await on(book, date).commit();
    const seals = [
      (await book.close("2025-01")).seal,
      (await book.close("2025-02")).seal,
      (await book.close("2025-03")).seal,
    ];
    const line = await lines.findOne({ accounts: "Income" }, { skip: 1, sort: { datetime: 1 } });
    const [{ _id, ...copy }, period] = [
      line,
      { from: new Date("2025-01-31T23:00:00Z"), through: new Date("2025-02-28T22:59:59.999Z") },
    ];
    const changes = [
      { credit: 2 },
      { credit: "1" },
      { memo: "x" },
      { accounts: "Other" },
      { currency: "USD" },
      { datetime: new Date(+line.datetime + 1) },
      { _journal: _id },
    ];
    for (const tamper of [
      ...changes.map(($set) => () => lines.updateOne({ _id }, { $set })),
      () => lines.deleteOne({ _id }),
      () => lines.insertOne({ ...copy, extra: true }),
    ]) {
      await tamper();
      expect((await book.verify()).problems.filter(({ kind }) => kind === "broken-seal")).toMatchObject([{ period }]);
      await lines.deleteMany({ extra: true });
      await lines.replaceOne({ _id }, line, { upsert: true });
    }
    await lines.updateOne({ _id }, { $set: { "meta.paid": true } });
    expect(await kinds(book, { seals })).toEqual([]);
    await lines.updateOne({ _id }, { $set: { memo: "Forged" } });
    await db.collection("medici_closings").deleteMany({});
    for (const month of ["2025-01", "2025-02", "2025-03"]) await book.close(month);
    expect([await kinds(book), await kinds(book, { seals })]).toEqual([[], ["broken-seal", "broken-seal"]]);
    await expect(book.verify({ seals: ["abc"] })).rejects.toThrow('"abc"');
  },
);

test("close waits for an open transaction that holds a write of the period, and for no other", async () => {
  const { book, connection, initModels, db } = await open(definition);
  await initModels();
  const [inside, later, stale] = await times(3, () => begin(connection));
  await on(book, "2025-09-10").commit({ session: inside });
  await on(book, "2025-10-10").commit({ session: inside });
  await on(book, "2025-10-10").commit({ session: later });
  await book.balance({}, { session: stale });
  let closing;
  const closed = book.close("2025-09").then((result) => (closing = result));
  await eventually(async () => expect(await db.collection("medici_closings").countDocuments()).toBe(1));
  expect([
    await outcomeOf(move(book).commit()),
    await outcomeOf(on(book, "2025-09").commit()),
    await outcomeOf(on(book, "2025-09").commit({ session: stale })),
  ]).toEqual(["done", CLOSED, CLOSED]);
  await sleep(200);
  expect(closing).toBeUndefined();
  await inside.commitTransaction();
  await stale.abortTransaction();
  await closed;
  await later.commitTransaction();
  expect([closing.lines, (await book.verify()).problems]).toEqual([2, []]);
});

test("writers in other processes are either sealed or refused", { tags: "long" }, async () => {
  const { book, uri, lines } = await open({ closing: true });
  const peers = await times(2, () => startPeer("ours", uri, { definition: { closing: true } }));
  for (let round = 1; round <= 4 * SCALE; round++) {
    const entry = {
      date: round,
      lines: [
        ["debit", "A", 1],
        ["credit", "B", 1],
      ],
    };
    let stored = 0;
    const writers = times(6, async (index) => {
      while ((await outcomeOf(peers[index % 2].call(index < 2 ? "commitLocking" : "commit", "Main", entry))) === "done")
        stored++;
    });
    await eventually(() => expect(stored).toBeGreaterThan(5));
    const [closing, same] = await Promise.all([book.close(round), peers[0].call("on", "Main", "close", round)]);
    await writers;
    expect([closing.lines, await lines.countDocuments({ datetime: new Date(round) }), same.seal]).toEqual([
      2 * stored,
      2 * stored,
      closing.seal,
    ]);
  }
  expect((await book.verify()).problems).toEqual([]);
});

test("after kill -9 during close, the period stays shut, and the next close finishes it", async () => {
  const { book, uri, connection, db, initModels } = await open({ closing: true });
  await initModels();
  const session = await begin(connection);
  await on(book, 1).commit({ session });
  const peer = await startPeer("ours", uri, { definition: { closing: true }, appName: "closer" });
  peer.call("on", "Main", "close", 5).catch(() => undefined);
  await eventually(async () => expect(await db.collection("medici_closings").countDocuments()).toBe(1));
  await peer.kill();
  await abortAbandoned(connection, "closer");
  await session.commitTransaction();
  expect([await outcomeOf(on(book, 2).commit()), await book.closings(), (await book.verify()).problems]).toEqual([
    CLOSED,
    [],
    [],
  ]);
  await book.close(9);
  expect([await book.closings(), (await book.verify()).problems]).toMatchObject([
    [{ through: new Date(5), lines: 2 }, { lines: 0 }],
    [],
  ]);
});

test("close waits for a transaction that posted to two ledgers whose books share a name", async () => {
  const { book, connection, initModels } = await open(definition);
  const second = defineLedger({ ...definition, connection, prefix: "second" });
  await Promise.all([initModels(), second.initModels()]);
  const other = new second.Book("Main");
  await on(other, "2025-09-01").commit();
  const session = await begin(connection);
  for (const each of [book, other]) await on(each, "2025-09-15").commit({ session });
  const closing = other.close("2025-09");
  expect(await Promise.race([closing, sleep(500, "waiting")])).toBe("waiting");
  await session.commitTransaction();
  expect([(await closing).lines, await kinds(other)]).toEqual([4, []]);
});

test("a capture that races a closing is dated after it", async () => {
  const { uri, connection } = await open(definition, { server: server.uri });
  const closer = await open(definition, { uri });
  const { book } = await open(definition, { uri, connection: { appName: "slow" } });
  const hold = await move(book).hold();
  await closer.initModels();
  // The capture has read the clock by the time that it gives notice. It is held up there while the book is closed.
  const namespace = `${connection.name}.medici_gates`;
  const slow = { failCommands: ["update"], namespace, appName: "slow", blockConnection: true, blockTimeMS: 1500 };
  await failCommand(connection, { times: 1 }, slow);
  const capture = book.capture(hold._id);
  await sleep(300);
  const { through } = await closer.book.close(Date.now() - 5);
  expect([(await capture).datetime > through, await kinds(book)]).toEqual([true, []]);
});

test("a transaction may reopen a period and correct it", async () => {
  const { book, mongoTransaction } = await open(definition);
  for (const month of ["2025-08", "2025-09"]) await book.close(month);
  await mongoTransaction(async (session) => {
    await book.reopen("A late invoice", { session });
    await on(book, "2025-09-15").commit({ session });
    expect(await outcomeOf(on(book, "2025-08-15").commit({ session }))).toBe(CLOSED);
    expect(await outcomeOf(on(book, "2025-09-16").commit())).toBe(CLOSED);
  });
  expect([(await book.close("2025-09")).lines, await kinds(book)]).toEqual([2, []]);
});

test("a period is sealed in index order, where the server can sort next to nothing", async () => {
  const ledger = await open(definition, { server: server.uri });
  const { book, db, commitAll, uri } = ledger;
  // One instant has more lines than are sorted in memory. The entries are begun in the reverse of their commit order.
  await commitAll(
    Array.from({ length: 200 }, (_, index) => on(book, index % 2 ? "2025-09-01" : 1e12 + (index % 14))).reverse(),
  );
  const before = tuning.sortedLines;
  onTestFinished(() => void (tuning.sortedLines = before));
  tuning.sortedLines = 50;
  await db.command({ profile: 2 });
  const { seal, lines } = await book.close("2025-09");
  await db.command({ profile: 0 });
  const reads = await db.collection("system.profile").find({ ns: ledger.lines.namespace, op: "query" }).toArray();
  expect([lines, reads.length > 1, reads.filter(({ hasSortStage }) => hasSortStage)]).toEqual([400, true, []]);
  const released = await startPeer(LAST_RELEASE, uri, { definition });
  expect((await released.call("on", "Main", "verify", { seals: [seal] })).problems).toEqual([]);
});

test("an entry without a date is dated after a closing that has passed it", async () => {
  const { book, commitAll, mongoTransaction } = await open(definition);
  const [alone, batched, inside] = [1, 2, 3].map(() => move(book));
  const through = new Date();
  const dated = on(book, through);
  await sleep(5);
  const { seal } = await book.close(through);
  const journals = [
    await alone.commit({ idempotencyKey: "alone" }),
    ...(await commitAll([batched])),
    await mongoTransaction((session) => inside.commit({ session })),
  ];
  for (const { datetime } of [...journals, alone.journal])
    expect(datetime.getTime()).toBeGreaterThan(through.getTime());
  expect((await move(book).commit({ idempotencyKey: "alone" }))._id).toEqual(journals[0]._id);
  expect([await outcomeOf(dated.commit()), (await book.verify({ seals: [seal] })).problems]).toEqual([CLOSED, []]);
});
