import { setTimeout as sleep } from "node:timers/promises";
import { Types } from "mongoose";
import { BalanceLimitError, HoldNotFoundError, UnknownAccountError } from "typed-ledger";
import { expect, test } from "vitest";
import {
  commandsOf,
  errorOf,
  eventually,
  move,
  open,
  outcomeOf,
  randomFrom,
  SCALE,
  SEED,
  times,
  warningsOf,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const definition = {
  accounts: {
    "Assets:Cash": { type: "asset" },
    "Assets:Till": { type: "asset", min: 0, max: 50 },
    Income: { type: "income" },
    "Wallet:*": { type: "liability", min: 0, max: 1000 },
    "Wallet:*:Savings:*": { type: "liability" },
  },
};
const topUp = (book, amount, to = "Wallet:1") => move(book, amount, { to });
const spend = (book, amount, from = "Wallet:1") => move(book, amount, { from });
const wallet = { account: "Wallet:1" };
const outcome = (promise) =>
  promise.then(
    () => "done",
    (error) => error.status ?? error.name,
  );

async function funded(amount, options) {
  const ledger = await open(definition, options);
  return { ...ledger, deposit: await topUp(ledger.book, amount).commit() };
}

test("only declared accounts can be posted to, and only they and their ancestors queried", async () => {
  const { book } = await open(definition);
  for (const to of ["Assets:Csah", "Assets", "Wallet:1:2", "Wallet:1:Savings", "constructor"]) {
    expect(await errorOf(() => move(book, 1, { to }))).toEqual(new UnknownAccountError(to));
  }
  expect(() => move(book, 1, { to: "Wallet:" })).toThrow("empty segment");
  await move(book, 1, { to: "Wallet:1:Savings:Rainy" }).commit();
  expect((await book.balance({ account: ["Wallet", "Wallet:1:Savings"] })).balance).toBe(1);
  await expect(book.balance({ account: ["Assets", "Asets"] })).rejects.toThrow(UnknownAccountError);
});

test("a limit refuses by name, on the account's normal side, and stores nothing", async () => {
  const { book, stored, deposit, commitAll, mongoTransaction } = await funded(10);
  const error = await errorOf(spend(book, 10.01).commit());
  expect(error).toBeInstanceOf(BalanceLimitError);
  expect(error).toMatchObject({ account: "Wallet:1", currency: undefined, limit: "min", bound: 0, balance: -0.01 });
  expect(await errorOf(spend(book, 51, "Assets:Till").commit())).toMatchObject({
    limit: "max",
    bound: 50,
    balance: 51,
  });
  expect(await errorOf(spend(book, 11, "Wallet:1:Savings:A").commit())).toMatchObject({
    account: "Wallet:1",
    balance: -1,
  });
  await expect(topUp(book, -11).commit()).rejects.toThrow(BalanceLimitError);
  await expect(commitAll([spend(book, 6), spend(book, 6)])).rejects.toThrow(BalanceLimitError);
  expect(await stored()).toEqual([1, 2]);

  // A refusal leaves a caller's transaction usable, and counts what that transaction wrote.
  expect(await mongoTransaction((session) => times(3, () => outcome(spend(book, 4).commit({ session }))))).toEqual([
    "done",
    "done",
    "BalanceLimitError",
  ]);
  await expect(deposit.void()).rejects.toThrow(BalanceLimitError);
  await move(book, 500, { from: "Wallet:1", to: "Wallet:1:Savings:A" }).commit();
  expect(await book.verify()).toMatchObject({ ok: true, journals: 4 });
});

test("bounds apply per currency, and errors use the ledger's amounts", async () => {
  const { book } = await open({ ...definition, amounts: "string", currencies: { USD: 2, JPY: 0 } });
  await move(book, "100", { to: "Wallet:1", currency: "JPY" }).commit();
  expect(await errorOf(move(book, "1", { from: "Wallet:1", currency: "USD" }).commit())).toMatchObject({
    currency: "USD",
    bound: "0.00",
    balance: "-1.00",
  });
});

test("a group checks its entries in order, and keys come before limits", async () => {
  const { book } = await funded(10);
  const keyed = () => spend(book, 6).commit({ idempotencyKey: "key" });
  const writes = [keyed(), keyed(), spend(book, 6).commit(), topUp(book, 2).commit(), spend(book, 6).commit()];
  expect(await Promise.all(writes.map(outcome))).toEqual(["done", "done", "BalanceLimitError", "done", "done"]);
  expect([await outcome(keyed()), (await book.balance(wallet)).balance]).toEqual(["done", 0]);
});

test("limits hold across processes, groups and transactions, with no index built", async () => {
  const { book, uri, db, mongoTransaction } = await open(definition);
  const peers = await times(2, () => startPeer("ours", uri, { definition, eager: true }));
  await db.collection("medici_locks").dropIndexes();
  for (let round = 0; round < 3 * SCALE; round++) {
    const account = `Wallet:${round}`;
    await topUp(book, 25, account).commit();
    const entry = {
      lines: [
        ["debit", `${account}:Savings:A`, 1],
        ["credit", "Income", 1],
      ],
    };
    const ways = [
      ...peers.map((peer) => () => peer.call("commit", "Main", entry)),
      () => spend(book, 1, account).commit(),
    ];
    const outcomes = await times(64, (index) =>
      outcome(
        index < 4 ? mongoTransaction((session) => spend(book, 1, account).commit({ session })) : ways[index % 3](),
      ),
    );
    expect(outcomes.sort()).toEqual([...Array(39).fill("BalanceLimitError"), ...Array(25).fill("done")]);
    expect((await book.balance({ account })).balance).toBe(0);
  }
});

test("a hold counts against limits, changes no balance, and is captured once", async () => {
  const { book, Book } = await funded(100);
  const entry = move(book, 60, { from: "Wallet:1", memo: "Card", client: "Acme" });
  const hold = await entry.hold({ idempotencyKey: "card" });
  expect(hold).toMatchObject({
    status: "open",
    memo: "Card",
    expiresAt: null,
    lines: [{ accounts: "Wallet:1", debit: 60 }, { credit: 60 }],
  });
  expect([
    await entry.hold(),
    await move(book, 60, { from: "Wallet:1", memo: "Card", client: "Acme" }).hold({ idempotencyKey: "card" }),
  ]).toEqual([hold, hold]);
  expect(await book.available(wallet)).toStrictEqual({ posted: 100, held: 60, available: 40 });
  expect([
    await book.listHolds(wallet),
    await book.listHolds({ account: "Wallet:2" }),
    (await book.balance(wallet)).balance,
  ]).toEqual([[hold], [], 100]);
  for (const write of ["commit", "hold"])
    expect(await errorOf(spend(book, 41)[write]())).toMatchObject({ balance: -1 });

  for (const amount of [61, 0, -1, "x"]) await expect(book.capture(hold._id, { amount })).rejects.toThrow("amount");
  await expect(new Book("Other").capture(hold._id)).rejects.toThrow(HoldNotFoundError);
  const [journal, repeat] = await times(2, () => book.capture(hold._id, { amount: "40" }));
  expect(repeat).toEqual(journal);
  expect((await book.journal(journal._id)).lines).toMatchObject([
    { debit: 40, memo: "Card", meta: { client: "Acme" } },
    { credit: 40 },
  ]);
  expect([await outcome(book.capture(hold._id)), await outcome(book.release(hold._id))]).toEqual([
    "captured",
    "captured",
  ]);
  expect([await book.available(wallet), await book.listHolds()]).toEqual([{ posted: 60, held: 0, available: 60 }, []]);
  expect((await book.available({ account: "Assets" })).posted).toBe(100);
});

test("money held on its way in cannot be spent, but counts towards the max", async () => {
  const { book } = await funded(1);
  const hold = await topUp(book, 900).debit("Income", 0).hold();
  expect(await book.available(wallet)).toEqual({ posted: 1, held: 0, available: 1 });
  expect([await outcome(spend(book, 2).commit()), await outcome(topUp(book, 100).commit())]).toEqual([
    "BalanceLimitError",
    "BalanceLimitError",
  ]);
  await expect(book.capture(hold._id, { amount: 901 })).rejects.toThrow("at most the 900");
  expect((await times(2, () => book.release(hold._id))).map(({ status }) => status)).toEqual(["released", "released"]);
  expect([await outcome(book.capture(hold._id)), await outcome(topUp(book, 100).commit())]).toEqual([
    "released",
    "done",
  ]);
});

test("an expired hold frees itself, and cannot be captured", async () => {
  const { book } = await funded(10);
  await expect(spend(book, 1).hold({ expiresAt: Date.now() - 1000 })).rejects.toThrow("in the past");
  const hold = await spend(book, 10).hold({ expiresIn: 600_000 });
  expect((await book.available(wallet)).available).toBe(0);
  await book.adjustHold(hold._id, { expiresAt: Date.now() + 3000 });
  await eventually(async () => expect((await book.findHold(hold._id)).status).toBe("expired"));
  expect([
    await outcome(book.capture(hold._id)),
    await book.listHolds(),
    await outcome(spend(book, 10).commit()),
  ]).toEqual(["expired", [], "done"]);
});

test("races between capture, release, expiry and spending never overdraw or post twice", { tags: "long" }, async () => {
  const random = randomFrom(SEED);
  const { book, uri } = await open(definition);
  const peer = await startPeer("ours", uri, { definition });
  await times(20 * SCALE, async (round) => {
    await sleep(round * 60);
    const account = `Wallet:${round}`;
    await topUp(book, 10, account).commit();
    const { _id, expiresAt } = await spend(book, 10, account).hold({ expiresIn: 1500 });
    const near = (write) => sleep(Math.max(0, expiresAt - 40 + random(50) - Date.now())).then(() => outcome(write()));
    const [here, there, spent] = await Promise.all([
      near(() => book.capture(_id)),
      near(() => peer.call("capture", "Main", _id)),
      near(() => spend(book, 10, account).commit()),
      round % 2 && near(() => book.release(_id)),
    ]);
    const payments = Number(here === "done" || there === "done") + Number(spent === "done");
    expect(payments).toBeLessThan(2);
    expect(await book.balance({ account })).toEqual({ balance: 10 - 10 * payments, notes: 1 + payments });
  });
  expect((await book.verify()).problems).toEqual([]);
});

test("a capture checks again, and verify checks holds and limits", async () => {
  const { book, db, lines } = await funded(10);
  const [first, second] = await times(2, () => spend(book, 5).hold());
  await book.capture(first._id);
  await lines.updateMany({ $or: [{ credit: 10 }, { debit: 10 }] }, { $mul: { credit: 0.8, debit: 0.8 } });
  await expect(book.capture(second._id)).rejects.toThrow("would come to -2");
  await db
    .collection("medici_holds")
    .updateOne({ _id: first._id }, { $set: { "capture.journal": new Types.ObjectId() } });
  expect((await book.verify()).problems.map(({ kind }) => kind)).toEqual(["bad-hold", "limit-exceeded"]);
});

test("a ledger without these keys has no holds collection and takes no lock, until it places a hold", async () => {
  const { book, db, connection, initModels } = await open({}, { connection: { monitorCommands: true } });
  await initModels();
  const commands = commandsOf(connection);
  await move(book, 5).commit();
  expect([commands.length, await db.listCollections({ name: "medici_holds" }).toArray()]).toEqual([3, []]);
  await move(book, 2, { from: "Income", to: "Other" }).hold();
  expect(await book.available({ account: "Income" })).toEqual({ posted: 5, held: 2, available: 3 });
});

test("a pattern is no account to post to, but such lines that are stored can be voided", async () => {
  const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };
  const { book, uri, isAccount } = await open({ accounts });
  for (const to of ["Wallets:*", ["Wallets", "*"]])
    expect(() => move(book, 5, { from: "Cash", to })).toThrow(/"Wallets:\*".*not a pattern/);
  expect([isAccount("Wallets:*"), isAccount("Wallets:a*b")]).toEqual([false, true]);
  const uncharted = await open({}, { uri });
  await book.void((await move(uncharted.book, 5, { from: "Cash", to: "Wallets:*" }).commit())._id);
  expect([await book.balance({ account: "Wallets" }), (await book.verify()).problems]).toEqual([
    { balance: 0, notes: 2 },
    [],
  ]);
});

test("verify can leave out the accounts that are past a limit, which then use up none of maxProblems", async () => {
  const chart = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };
  const { book, lines } = await open({ accounts: chart });
  await times(3, (id) => move(book, 1, { from: `Wallets:${id}`, to: "Cash" }).commit({ ignoreLimits: true }));
  const except = ["limit-exceeded"];
  const kindsOf = async (options) => (await book.verify(options)).problems.map(({ kind }) => kind);
  expect([await kindsOf(), (await book.verify({ except })).ok]).toEqual([Array(3).fill("limit-exceeded"), true]);
  await lines.updateOne({ accounts: "Cash" }, { $set: { credit: 2 } });
  expect(await kindsOf({ except, maxProblems: 1 })).toEqual(["unbalanced"]);
  for (const [given, message] of [
    [["limit-exceded"], "did you mean limit-exceeded"],
    [["more-problems"], '"more-problems"'],
    ["limit-exceeded", "expected an array"],
  ])
    await expect(book.verify({ except: given })).rejects.toThrow(message);
});

test.each([
  [{ EUR: 0 }, [expect.stringMatching(/^UNBOUNDED_CURRENCY: .*"Wallet" has no min in GBP\./)]],
  [{ EUR: 0, GBP: null }, []],
])("with the bound %o, a currency has none, and there is a warning unless that is spelt out", async (min, expected) => {
  const chart = { Cash: { type: "asset", max: 1e7 }, Wallet: { type: "liability", min } };
  let book;
  const define = async () => ({ book } = await open({ currencies: { EUR: 2, GBP: 2 }, accounts: chart }));
  expect(await warningsOf(define)).toEqual(expected);
  const spend = (currency) => outcomeOf(move(book, 1e6, { from: "Wallet", to: "Cash", currency }).commit());
  expect([await spend("EUR"), await spend("GBP")]).toEqual(["BalanceLimitError", "done"]);
});
