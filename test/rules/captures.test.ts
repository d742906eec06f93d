// Captures in parts, adjustments, and holds by the thousand.
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import {
  backUp,
  errorOf,
  eventually,
  failCommand,
  freshUri,
  move,
  open,
  outcomeOf,
  quietServer,
  SCALE,
  times,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const server = quietServer();
const definition = {
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income" }, "Wallet:*": { type: "liability", min: 0 } },
};
const wallet = { account: "Wallet:1" };
const spend = (book, amount, from = "Wallet:1") => move(book, amount, { from });
const standing = async (book) => Object.values(await book.available(wallet));

async function funded(amount, options) {
  const ledger = await open(definition, options);
  await move(ledger.book, amount, { to: "Wallet:1" }).commit();
  return ledger;
}

test("a hold is captured in parts, each once", async () => {
  const { book } = await funded(100);
  const { _id } = await spend(book, 60).hold();
  const part = (amount, idempotencyKey, final = false) => book.capture(_id, { amount, final, idempotencyKey });
  await expect(part(10)).rejects.toThrow("idempotencyKey");
  const [first, again] = await times(2, () => part(10.1, "a"));
  expect([again, isRepeat(again), await outcomeOf(part(11, "a")), await outcomeOf(part(50, "b"))]).toEqual([
    first,
    true,
    "IdempotencyConflictError",
    "InvalidInputError",
  ]);
  expect([await standing(book), await book.findHold(_id)]).toMatchObject([
    [89.9, 49.9, 40],
    { status: "open", lines: [{ debit: 49.9 }, { credit: 49.9 }] },
  ]);
  const last = await part(20, "b", true);
  expect([await standing(book), await part(20, "b", true), await part(10.1, "a")]).toEqual([
    [69.9, 0, 69.9],
    last,
    first,
  ]);
  expect(await errorOf(part(20, "c", true))).toMatchObject({ name: "HoldClosedError", status: "captured" });
  const whole = await spend(book, 5).hold();
  await book.capture(whole._id, { amount: 5, final: false, idempotencyKey: "d" });
  expect([
    (await book.findHold(whole._id)).status,
    await book.findHold(first._id),
    (await book.verify()).problems,
  ]).toEqual(["captured", null, []]);
});

test("a hold is raised within the limits, lowered always, and its expiry moved", async () => {
  const { book } = await funded(100);
  const place = (options) => spend(book, 60).hold({ idempotencyKey: "a", expiresIn: 60_000, ...options });
  const [hold, repeat] = [await place(), await place()];
  expect([repeat, isRepeat(repeat), Math.abs(hold.expiresAt - Date.now()) < 120_000]).toEqual([hold, true, true]);
  for (const options of [{ expiresIn: 0 }, { expiresIn: "1" }, { expiresAt: Date.now() + 1e6 }])
    expect(await outcomeOf(place(options))).toBe("InvalidInputError");
  expect([
    await outcomeOf(book.adjustHold(hold._id, { amount: 101 })),
    (await book.adjustHold(hold._id, { amount: 100, expiresAt: null })).expiresAt,
  ]).toEqual(["BalanceLimitError", null]);
  await spend(book, 50).commit({ ignoreLimits: true });
  await book.adjustHold(hold._id, { amount: 70 });
  for (const options of [{}, { amount: 0 }, { amount: "x" }, { expiresAt: 1 }])
    expect(await outcomeOf(book.adjustHold(hold._id, options))).toBe("InvalidInputError");
  expect(await standing(book)).toEqual([50, 70, -20]);
  const [released, twice] = [await book.release(hold._id), await book.release(hold._id)];
  expect([isRepeat(released), isRepeat(twice), await outcomeOf(book.adjustHold(hold._id, { amount: 1 }))]).toEqual([
    false,
    true,
    "HoldClosedError",
  ]);
  const brief = await spend(book, 1).hold({ expiresIn: 1 });
  await eventually(async () => expect((await book.findHold(brief._id)).status).toBe("expired"));
  expect(await errorOf(book.adjustHold(brief._id, { expiresAt: Date.now() + 1e6 }))).toMatchObject({
    status: "expired",
  });
});

test("isRepeat knows an entry that is committed twice, and a list of them", async () => {
  const { book, commitAll } = await open();
  const [a, b] = [move(book), move(book)];
  expect([await a.commit(), await a.commit()].map(isRepeat)).toEqual([false, true]);
  const [mixed, both] = [await commitAll([a, b]), await commitAll([a, b])];
  expect([mixed.map(isRepeat), isRepeat(mixed), isRepeat(both)]).toEqual([[true, false], false, true]);
  expect(() => isRepeat(Promise.resolve(both))).toThrow("resolved");
});

test("captures, adjustments and spending that race never overdraw or post twice", async () => {
  const { book, uri } = await open(definition);
  const peer = await startPeer("ours", uri, { definition });
  await times(8 * SCALE, async (round) => {
    const account = `Wallet:${round}`;
    await move(book, 100, { to: account }).commit();
    const { _id } = await spend(book, 60, account).hold();
    const part = (key) => ({ amount: 25, final: false, idempotencyKey: `${round} ${key}` });
    const writes = [
      book.capture(_id, part("a")),
      peer.call("capture", "Main", _id, part("a")),
      peer.call("capture", "Main", _id, part("b")),
      book.capture(_id, part("c")),
      peer.call("on", "Main", "adjustHold", _id, { amount: 70 }),
      spend(book, 40, account).commit(),
    ];
    const [a, sameA, b, c, , spent] = (await Promise.all(writes.map(outcomeOf))).map((each) => Number(each === "done"));
    const { posted, available } = await book.available({ account });
    expect([posted, available >= 0]).toEqual([100 - 25 * (Math.max(a, sameA) + b + c) - 40 * spent, true]);
  });
  expect((await book.verify()).problems).toEqual([]);
});

test("what is held follows expiry, changes, edits by hand, a wipe and a restore at once", async () => {
  const { book, db, mongoTransaction } = await funded(1000);
  const stored = db.collection("medici_holds");
  const held = async () => (await book.available(wallet)).held;
  const holds = await times(300, () => spend(book, 1).hold());
  expect(await held()).toBe(300);
  const restore = await backUp(stored);
  await book.adjustHold(holds[0]._id, { amount: 11 });
  await book.capture(holds[0]._id, { amount: 4, final: false, idempotencyKey: "a" });
  await Promise.all([book.capture(holds[1]._id), book.release(holds[2]._id), spend(book, 2).hold()]);
  expect([await standing(book), await outcomeOf(spend(book, 690).commit())]).toEqual([
    [995, 306, 689],
    "BalanceLimitError",
  ]);
  await stored.updateOne({ _id: holds[3]._id }, { $set: { expiresAt: new Date(1) } });
  expect(await held()).toBe(305);
  const _id = { $in: holds.slice(4, 34).map((hold) => hold._id) };
  await mongoTransaction((session) => stored.deleteMany({ _id }, { session }));
  expect(await held()).toBe(275);
  await stored.deleteMany({});
  expect(await held()).toBe(0);
  await restore();
  expect([await held(), (await book.listHolds()).length]).toEqual([300, 300]);
  await stored.updateOne({ _id: holds[0]._id }, { $set: { "lines.0.debit": "one" } });
  expect([await outcomeOf(spend(book, 1).commit()), (await book.verify()).problems]).toMatchObject([
    "ConsistencyError",
    [{ kind: "bad-hold" }],
  ]);
});

test("a hold counts by its net effect on each account, at every depth", async () => {
  const accounts = { ...definition.accounts, "Wallet:*:*": { type: "liability", min: 0 } };
  const { book } = await open({ accounts });
  for (const to of ["Wallet:1:A", "Wallet:1:B"]) await move(book, 50, { to }).commit();
  await book.entry("").debit("Wallet:1:A", 30).credit("Wallet:1:B", 20).credit("Income", 10).hold();
  await move(book, 7, { to: "Wallet:1:A" }).hold();
  const held = async (account) => (await book.available({ account })).held;
  expect([await held("Wallet:1"), await held("Wallet:1:A"), await held("Wallet:1:B")]).toEqual([10, 30, 0]);
  expect([
    await outcomeOf(spend(book, 21, "Wallet:1:A").commit()),
    await outcomeOf(spend(book, 20, "Wallet:1:A").commit()),
  ]).toEqual(["BalanceLimitError", "done"]);
});

test("processes whose charts differ in another account agree on what is held", async () => {
  const { book, uri } = await funded(1000);
  const other = await open({ accounts: { ...definition.accounts, Gifts: { type: "liability", min: 0 } } }, { uri });
  const holds = await times(60, () => spend(book, 10).hold());
  for (const { _id } of holds.slice(0, 20)) {
    await book.capture(_id);
    await other.book.available(wallet);
  }
  for (const each of [book, other.book])
    expect([await standing(each), await outcomeOf(spend(each, 500).commit())]).toEqual([
      [800, 400, 400],
      "BalanceLimitError",
    ]);
});

test("a hold that expires while a group of several books is judged is either captured or spent, never both", async () => {
  const uri = freshUri(server.uri);
  const { book, Book, connection } = await funded(100, { uri, connection: { appName: "slow" } });
  const others = ["A", "B", "C"].map((name) => new Book(name));
  const hold = await spend(book, 100).hold({ expiresIn: 1_500 });
  // Each book takes half a second to read, so the hold is open at the first and has expired by the last.
  const slow = { failCommands: ["aggregate"], appName: "slow", blockConnection: true, blockTimeMS: 500 };
  const off = await failCommand(connection, { times: 4 }, slow);
  const first = others.map((each) => move(each, 1, { to: "Wallet:1" }).commit());
  await new Promise(process.nextTick);
  const outcomes = await Promise.all([book.capture(hold._id), spend(book, 100).commit()].map(outcomeOf));
  await Promise.all(first).finally(off);
  expect([outcomes.filter((outcome) => outcome === "done").length, await standing(book)]).toEqual([1, [0, 0, 0]]);
});

test("the rest of a hold of numbers is captured whole, however a caller's arithmetic rounds it", async () => {
  const { book } = await open(definition);
  for (const [index, [whole, first]] of [
    [59.97, 19.99],
    [0.3, 0.1],
    [1000.1, 1000],
    [0.1 + 0.2, 0.1],
  ].entries()) {
    const account = `Wallet:${index}`;
    await move(book, whole, { to: account }).commit();
    const { _id } = await spend(book, whole, account).hold();
    for (const amount of [first, whole - first])
      await book.capture(_id, { amount, final: false, idempotencyKey: `${index} ${amount}` });
    expect([(await book.findHold(_id)).status, await book.available({ account })]).toEqual([
      "captured",
      { posted: 0, held: 0, available: 0 },
    ]);
    await book.setAccount(account, { status: "closed" });
  }
  const ether = (await open({ currencies: { ETH: 18 } })).book;
  const { _id } = await move(ether, 3, { currency: "ETH" }).hold();
  await expect(ether.capture(_id, { amount: 1e-18, final: false, idempotencyKey: "a" })).rejects.toThrow("1e-18");
});

test("a keyed adjustment that is delivered again changes nothing, and resolves to the hold as it is", async () => {
  const { book, db } = await funded(100);
  const { _id } = await spend(book, 50).hold();
  const raise = (more) => book.adjustHold(_id, { amount: 60, idempotencyKey: "increment", ...more });
  expect((await times(2, () => raise())).map(isRepeat)).toEqual([false, true]);
  await book.capture(_id, { amount: 20, final: false, idempotencyKey: "part" });
  expect([(await raise({ amount: "60.0" })).lines[0].debit, await standing(book)]).toEqual([40, [80, 40, 40]]);
  for (const other of [{ amount: 61 }, { expiresAt: null }, { of: "Income" }, { idempotencyKey: "part" }])
    expect(await outcomeOf(raise(other))).toBe("IdempotencyConflictError");
  expect(await outcomeOf(raise({ amount: 81, idempotencyKey: "refused" }))).toBe("BalanceLimitError");
  expect(isRepeat(await raise({ amount: 41, idempotencyKey: "refused" }))).toBe(false);
  await db.collection("medici_holds").updateOne({ _id }, { $set: { expiresAt: new Date(1) } });
  expect((await raise()).status).toBe("expired");
  await book.release(_id);
  expect((await raise()).status).toBe("released");
});
