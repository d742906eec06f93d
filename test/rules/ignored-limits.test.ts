// `ignoreLimits` as a list, and its record `_ignored`.
import { expect, test } from "vitest";
import { errorOf, move, open, outcomeOf } from "../support/ledger.js";

const accounts = {
  Cash: { type: "asset" },
  "Wallets:*": { type: "liability", min: 0, max: 100, caps: { year: 150 } },
};
const ALL = ["caps", "frozen", "max", "min"];

async function start(definition) {
  const ledger = await open({ accounts, ...definition });
  const { book } = ledger;
  await move(book, 50, { from: "Cash", to: "Wallets:1" }).commit();
  return { ...ledger, pay: (amount, to = "Cash") => move(book, amount, { from: "Wallets:1", to }) };
}

test.each(["commit", "hold"])("a %s gets past only the limits in the list", async (write) => {
  const { book, pay } = await start();
  await book.setAccount("Wallets:1", { status: "frozen" });
  const send = (ignoreLimits) => pay(200, "Wallets:2")[write]({ ignoreLimits });
  const outcomes = [];
  for (const kept of ALL) outcomes.push(await outcomeOf(send(ALL.filter((limit) => limit !== kept))));
  expect(outcomes).toEqual(["CapExceededError", "AccountStatusError", "BalanceLimitError", "BalanceLimitError"]);
  expect((await send(ALL))._ignored).toEqual(["min", "max", "frozen", "caps"]);
  expect(await send(true)).not.toHaveProperty("_ignored");
  await book.setAccount("Wallets:3", { status: "closed" });
  expect(await outcomeOf(pay(1, "Wallets:3")[write]({ ignoreLimits: ALL }))).toBe("AccountStatusError");
});

test("an entry records only what it passed, and every result has that", async () => {
  const { book, pay, commitAll, models, journals } = await start();
  const options = { ignoreLimits: ALL, idempotencyKey: "chargebacks" };
  const [within, past] = await commitAll([pay(50), pay(10)], options);
  expect(within).not.toHaveProperty("_ignored");
  expect(await journals.countDocuments({ _ignored: { $exists: true } })).toBe(1);
  const results = [
    past,
    (await commitAll([pay(50), pay(10)], { idempotencyKey: "chargebacks" }))[1],
    await book.journal(past._id),
    (await book.journals({}, { limit: 1 })).results[0],
    (await book.ledger({ _journal: past._id }, ["_journal"])).results[0]._journal,
    await models.Journal.findById(past._id),
  ];
  expect(results.map(({ _ignored }) => [..._ignored])).toEqual(Array(6).fill(["min"]));
  expect((await book.verify({ except: ["limit-exceeded"], fields: true })).problems).toEqual([]);
});

test("a reversal or a refund has its own record, and never its original's", async () => {
  const { book, pay } = await start();
  const { _id } = await pay(80).commit({ ignoreLimits: ["min"] });
  const refund = await book.refund(_id, { amount: 10 });
  const reversal = await refund.void("Wrong", { ignoreLimits: ["min"] });
  const results = [refund, reversal, await reversal.void()];
  expect(results.map(({ _ignored }) => _ignored)).toEqual([undefined, ["min"], undefined]);
});

test("a hold keeps the record of every adjustment, and its capture inherits nothing", async () => {
  const { book, pay } = await start();
  const { _id } = await pay(200).hold({ ignoreLimits: ["caps", "min"] });
  await book.setAccount("Wallets:1", { status: "frozen" });
  expect(await outcomeOf(book.adjustHold(_id, { amount: 201, ignoreLimits: ["min"] }))).toBe("AccountStatusError");
  const raised = await book.adjustHold(_id, { amount: 201, ignoreLimits: ALL });
  const results = [raised, await book.adjustHold(_id, { amount: 60 }), ...(await book.listHolds())];
  await book.setAccount("Wallets:1", { status: "open" });
  expect(await outcomeOf(book.capture(_id))).toBe("BalanceLimitError");
  expect(await book.capture(_id, { amount: 50 })).not.toHaveProperty("_ignored");
  const found = await book.findHold(_id);
  expect([...results, found].map(({ _ignored }) => _ignored)).toEqual(Array(4).fill(["min", "frozen", "caps"]));
  expect(found.journal).toEqual({});
});

test("an attempt that passed a limit and was aborted leaves no record on the next", async () => {
  const { book, pay, mongoTransaction } = await start();
  const entry = pay(60);
  const commit = (session) => entry.commit({ ignoreLimits: ["min"], session });
  await errorOf(mongoTransaction((session) => commit(session).then(() => Promise.reject(new Error("Abort")))));
  await move(book, 10, { from: "Cash", to: "Wallets:1" }).commit();
  expect(await commit()).not.toHaveProperty("_ignored");
});

test.each([
  ["min", '"min"'],
  [["minimum"], '"minimum"'],
  [["min", "closed"], '"closed"'],
  [null, "null"],
])("ignoreLimits %j is refused", async (ignoreLimits, text) => {
  const { pay, stored } = await start();
  const { name, message } = await errorOf(pay(1).commit({ ignoreLimits }));
  expect([name, message, await stored()]).toEqual(["InvalidInputError", expect.stringContaining(text), [1, 2]]);
});

test("an app cannot set the record, but keeps a field of its own with that name", async () => {
  const plain = await start();
  expect(
    (
      await errorOf(() =>
        plain
          .pay(1)
          .set({ _ignored: ["min"] })
          .commit(),
      )
    ).message,
  ).toContain("_ignored");
  const { pay } = await start({ journal: { _ignored: Boolean } });
  const journal = await pay(60).set({ _ignored: true }).commit({ ignoreLimits: true });
  expect((await journal.void())._ignored).toBe(true);
  expect(await outcomeOf(pay(60).commit({ ignoreLimits: ["min"] }))).toBe("DefinitionError");
});
