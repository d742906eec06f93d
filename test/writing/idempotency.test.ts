import { Types } from "mongoose";
import { defineLedger, IdempotencyConflictError } from "typed-ledger";
import { expect, test } from "vitest";
import { z } from "zod";
import { begin, errorOf, move, open, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const distinct = (journals) => new Set(journals.map(({ _id }) => String(_id))).size;

test("repeats store one entry, together, from other processes and in transactions, with no index built", async () => {
  const { book, uri, stored, mongoTransaction, syncIndexes, db } = await open({}, { connection: { autoIndex: false } });
  const peers = await times(2, () => startPeer("ours", uri));
  for (const name of ["transactions", "locks"]) await db.collection(`medici_${name}`).dropIndexes();
  const entry = {
    memo: "Move",
    lines: [
      ["debit", "Assets:Cash", "1"],
      ["credit", "Income", 1],
    ],
  };
  for (let round = 0; round < 10; round++) {
    const options = { idempotencyKey: `key-${round}` };
    const journals = await Promise.all([
      ...peers.flatMap((peer) => [1, 2].map(() => peer.call("commit", "Main", entry, options))),
      ...[1, 2, 3].map(() => move(book).commit(options)),
      mongoTransaction(async (session) => (await times(2, () => move(book).commit({ ...options, session })))[1]),
    ]);
    expect(distinct(journals)).toBe(1);
    const undo = { idempotencyKey: `undo-${round}` };
    const id = journals[0]._id;
    expect(
      distinct(
        await Promise.all([
          book.void(id, undefined, undo),
          book.void(id, undefined, undo),
          peers[0].call("void", "Main", id, undefined, false, undo),
        ]),
      ),
    ).toBe(1);
  }
  await syncIndexes();
  expect(await stored()).toEqual([20, 40]);
});

test("content is the input, cast, before defaults", async () => {
  const { book, Book, stored } = await open({
    transaction: {
      level: Number,
      stamp: { type: String, default: () => String(Math.random()) },
      items: [{ sku: String }],
    },
    journal: { invoice: String },
    meta: z.looseObject({ nonce: z.number().default(Math.random), client: z.string().trim().optional() }),
  });
  const given = { level: 1, items: [{ sku: "a" }], client: "Acme", more: { a: 1, b: 2 } };
  const commit = (entry) => entry.commit({ idempotencyKey: "key" });
  const first = await commit(move(book, 1.5, given));
  expect(
    await commit(move(book, "1.50", { more: { b: 2, a: 1 }, client: " Acme", items: [{ sku: "a" }], level: "1" })),
  ).toEqual(first);
  const changes = [
    { level: 2 },
    { items: [{ sku: "b" }] },
    { client: "Other" },
    { more: { a: "1", b: 2 } },
    { to: "Other" },
    { memo: "Other" },
    { date: first.datetime },
  ];
  for (const entry of [
    move(book, 2, given),
    move(book, 1.5, given).set({ invoice: "1" }),
    ...changes.map((change) => move(book, 1.5, { ...given, ...change })),
  ]) {
    const error = await errorOf(commit(entry));
    expect(error).toBeInstanceOf(IdempotencyConflictError);
    expect(error).toMatchObject({ key: "key", journal: String(first._id) });
  }
  await expect(book.void(first._id, undefined, { idempotencyKey: "key" })).rejects.toThrow(IdempotencyConflictError);
  await expect(move(book).commit({ idempotencyKey: "" })).rejects.toThrow("idempotencyKey");
  await first.void();
  expect(await commit(move(book, 1.5, given))).toMatchObject({ _id: first._id, voided: true });
  await commit(move(new Book("Other"), 9));
  expect(await stored()).toEqual([3, 6]);
});

test("a stored key keeps its format", async () => {
  const { book, db } = await open();
  await move(book, 1.5, { date: 0, client: "Acme", id: new Types.ObjectId("0".repeat(24)), at: new Date(1) }).commit({
    idempotencyKey: "key",
  });
  expect(await db.collection("medici_keys").findOne()).toMatchObject({
    _id: '["Main","key"]',
    content: "4267e32e09a9662bd07d2f4e7f835b04b5e059daae515ab0a97a858de2349774",
  });
});

test("an aborted transaction frees its key, and its entry can be committed again", async () => {
  const { book, connection, stored } = await open();
  const entry = move(book);
  const session = await begin(connection);
  await entry.commit({ session, idempotencyKey: "key" });
  await session.abortTransaction();
  expect(await stored()).toEqual([0, 0]);
  expect((await entry.commit({ idempotencyKey: "key" }))._id).toEqual(entry.journal._id);
  expect(await stored()).toEqual([1, 2]);
});

test("a key, a void or a lock held by an open transaction stalls nobody else", async () => {
  const { book, connection } = await open({
    accounts: {
      "Assets:Cash": { type: "asset" },
      Income: { type: "income" },
      "Wallet:*": { type: "liability", min: 0 },
    },
  });
  const journal = await move(book).commit();
  const session = await begin(connection);
  const contended = (options) => [
    move(book).commit({ ...options, idempotencyKey: "key" }),
    book.void(journal._id, undefined, options),
    move(book, 1, { to: "Wallet:A" }).commit(options),
  ];
  await Promise.all(contended({ session }));
  let settled = 0;
  const blocked = Promise.allSettled(contended().map((each) => each.finally(() => settled++)));
  for (let round = 0; round < 5; round++) {
    await Promise.all([
      move(book).commit(),
      move(book).commit({ idempotencyKey: `other-${round}` }),
      move(book, 1, { to: "Wallet:B" }).commit(),
    ]);
  }
  expect(settled).toBe(0);
  await session.commitTransaction();
  expect((await blocked).map((each) => each.reason?.name)).toEqual([undefined, "JournalAlreadyVoidedError", undefined]);
  expect((await book.balance({ account: "Wallet" })).balance).toBe(7);
});

test("commitAll stores all or none, across the books of one ledger", async () => {
  const { book, Book, commitAll, stored, connection, initModels } = await open({
    journal: { invoice: { type: String, unique: true, sparse: true } },
  });
  await initModels();
  const other = new Book("Other");
  const entries = [move(book).set({ invoice: "1" }), move(other, 2)];
  const journals = await commitAll(entries);
  expect(journals.map((journal) => journal.book)).toEqual(["Main", "Other"]);
  expect(await commitAll(entries)).toEqual(journals);
  expect(await commitAll([])).toEqual([]);
  const keyed = () => commitAll([move(book), move(other)], { idempotencyKey: "both" });
  expect(await keyed()).toEqual(await keyed());

  const stranger = move(new (defineLedger({ connection, prefix: "other" }).Book)("Main"));
  const twice = move(book);
  for (const bad of [move(other).debit("A", 1), move(other).set({ invoice: "1" }), stranger, twice, "text"]) {
    await expect(commitAll([twice, bad])).rejects.toThrow(/non zero|duplicate key|index 1/);
  }
  const session = await begin(connection);
  await commitAll([move(book), move(other)], { session });
  await session.abortTransaction();
  expect(await stored()).toEqual([4, 8]);
});

test("an entry that a key led to another journal stays that journal", async () => {
  const { book, stored } = await open();
  const first = await move(book).commit({ idempotencyKey: "key" });
  const repeat = move(book);
  expect([await repeat.commit({ idempotencyKey: "key" }), await repeat.commit()]).toEqual([first, first]);
  expect(await stored()).toEqual([1, 2]);
});

test("a refused write leaves its key unused, and a key never expires", async () => {
  const accounts = { "Assets:Cash": { type: "asset" }, Income: { type: "income", max: 5 } };
  const { book, db, syncIndexes } = await open({ accounts });
  await expect(move(book, 6).commit({ idempotencyKey: "key" })).rejects.toThrow("above its max");
  await move(book, 5).commit({ idempotencyKey: "key" });
  await syncIndexes();
  expect((await db.collection("medici_keys").indexes()).map(({ name }) => name)).toEqual(["_id_"]);
});

test("a hold's expiresAt is part of its key's content", async () => {
  const { book } = await open();
  const hold = (expiresAt) => move(book).hold({ idempotencyKey: "key", expiresAt });
  expect(distinct([await hold("2999-01-01"), await hold("2999-01-01")])).toBe(1);
  for (const other of ["2999-01-02", undefined]) await expect(hold(other)).rejects.toThrow(IdempotencyConflictError);
});
