// After each kind of refund, capture and draw, the last release is right on the same book, or refuses.
/** @module-tag long */
import { setTimeout as sleep } from "node:timers/promises";
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { importRelease, LAST_RELEASE, SECOND_RELEASE } from "../../dev/releases.js";
import { connect, move, netsOf, open, outcomeOf } from "../support/ledger.js";

const limited = { type: "liability", min: 0 };
const accounts = {
  "Assets:Cash": { type: "asset" },
  Sales: { type: "income" },
  Tax: { type: "liability" },
  Bonus: limited,
  Wallet: limited,
};

async function openBoth(release = LAST_RELEASE) {
  const { book, uri } = await open({ accounts });
  const { defineLedger } = await importRelease(release);
  const released = new (defineLedger({ accounts, connection: await connect(uri) }).Book)("Main");
  await move(book, 20, { to: "Bonus" }).commit();
  await move(book, 200, { to: "Wallet" }).commit();
  const expectAgreed = async (wallet) => {
    for (const each of [book, released]) {
      expect(await each.available({ account: "Wallet" })).toMatchObject(wallet);
      expect((await each.verify()).problems).toEqual([]);
    }
  };
  return { book, released, expectAgreed, uri, defineLedger };
}

const order = (book) => book.entry("Order").draw(["Bonus", "Wallet"], 100).credit("Sales", 90).credit("Tax", 10);

test.each([
  ["one account", { amount: 40, of: "Wallet" }, 50],
  [
    "chosen lines",
    { lines: ["Wallet", "Tax"].map((account) => ({ account, amount: 10 })), extras: { actor: "support" } },
    90,
  ],
  ["all", { all: true }, 0],
])("after a refund of %s", async (_, options, left) => {
  const { book, released, expectAgreed } = await openBoth();
  const { _id } = await order(book).commit();
  const refund = await book.refund(_id, options);
  expect(await outcomeOf(released.void(_id))).toBe("RefundExceededError");
  expect(await outcomeOf(released.refund(_id, { amount: left + 1 }))).toBe("RefundExceededError");
  if (left > 0) await released.refund(_id, { amount: left });
  await expectAgreed({ posted: 200 });
  await released.void(refund._id);
  expect((await book.refundable(_id)).amount).toBe(100 - left);
  await expectAgreed({ held: 0 });
});

test("after a hold with a draw is lowered and captured in part", async () => {
  const { book, released, expectAgreed } = await openBoth();
  const { _id } = await order(book).hold();
  await expectAgreed({ held: 80 });
  await book.adjustHold(_id, { amount: 80 });
  await expectAgreed({ held: 60 });
  await book.capture(_id, { amount: 30, final: false, idempotencyKey: "part" });
  await expectAgreed({ posted: 190, held: 50 });
  const rest = await released.capture(_id);
  expect(await netsOf(book, rest)).toEqual({ Wallet: -50, Sales: 45, Tax: 5 });
  expect([isRepeat(await book.capture(_id)), (await book.findHold(_id)).captures.at(-1)]).toEqual([true, rest._id]);
  await expectAgreed({ posted: 140, held: 0 });
});

test("after a drain, held or posted, and of zero too", async () => {
  const { book, released, expectAgreed } = await openBoth();
  const drain = () => book.entry("Payout").drain("Wallet", "Assets:Cash");
  const [held, empty] = [await drain().hold(), await drain().hold()];
  await released.capture(empty._id);
  await released.capture(held._id, { amount: 150 });
  for (const { _id } of [await drain().commit(), await drain().commit()]) await released.void(_id);
  await expectAgreed({ posted: 50, held: 0 });
});

test.each([SECOND_RELEASE, LAST_RELEASE])("keys of the forms that %s has are the same in both", async (release) => {
  const { book, released } = await openBoth(release);
  const [sale, other, hold] = [
    await move(book, 9, { to: "Sales" }).commit(),
    await order(book).commit(),
    await move(book, 9, { to: "Sales" }).hold(),
  ];
  for (const write of [
    (each) => each.refund(sale._id, { amount: 1, idempotencyKey: "refund" }),
    (each) => each.void(other._id, undefined, { idempotencyKey: "void" }),
    (each) => each.capture(hold._id, { amount: 1, final: false, idempotencyKey: "capture" }),
  ])
    expect((await write(book))._id).toEqual((await write(released))._id);
});

const chosen = Object.entries({ Wallet: 30, Sales: 20, Tax: 10 }).map(([account, amount]) => ({ account, amount }));

test.each([
  ["more than was held", { amount: 120, exceed: true }, 120, 0],
  ["a hold that had expired", { late: true }, 100, 0],
  ["chosen lines", { lines: chosen }, 30, 0],
  ["chosen lines, with the rest still held", { lines: chosen, final: false, idempotencyKey: "part" }, 30, 70],
  ["a hold at a date", { date: 1000 }, 100, 0],
])("after a capture of %s", async (_, options, taken, held) => {
  const { book, released, expectAgreed } = await openBoth();
  const entry = book.entry("Order").debit("Wallet", 100).credit("Sales", 90).credit("Tax", 10);
  const { _id } = await entry.hold(options.late && { expiresIn: 1 });
  await sleep(5);
  if (!options.lines)
    expect(await outcomeOf(released.capture(_id, options))).toMatch(/^(InvalidInput|HoldClosed)Error/);
  const journal = await book.capture(_id, options);
  await expectAgreed({ posted: 200 - taken, held });
  // It finds the same capture, refuses, or takes only what is still held.
  await outcomeOf(released.capture(_id));
  await expectAgreed({ posted: 200 - taken - held, held: 0 });
  expect(await outcomeOf(released.refund(journal._id, { amount: taken + 1 }))).toBe("RefundExceededError");
  await released.refund(journal._id, { amount: taken });
  await released.setAccount("Wallet", { min: -1 });
  await expectAgreed({ posted: 200 - held });
});

test("after a keyed adjustment", async () => {
  const { book, released, expectAgreed } = await openBoth();
  const { _id } = await move(book, 50, { from: "Wallet", to: "Sales" }).hold();
  const raise = () => book.adjustHold(_id, { amount: 60, idempotencyKey: "increment" });
  await raise();
  await released.capture(_id, { amount: 20, final: false, idempotencyKey: "part" });
  await raise();
  await expectAgreed({ posted: 180, held: 40 });
});

test("after writes that passed a limit", async () => {
  const { book, released, expectAgreed } = await openBoth();
  const spend = (amount) => move(book, amount, { from: "Wallet", to: "Sales" });
  const options = { ignoreLimits: ["min"] };
  for (const write of ["commit", "hold"])
    expect(await outcomeOf(move(released, 1, { to: "Sales" })[write](options))).toBe("InvalidInputError");
  const [sale, hold] = [await spend(210).commit(options), await spend(5).hold(options)];
  expect(await outcomeOf(released.capture(hold._id))).toBe("BalanceLimitError");
  // It copies the record, which is why the list waits until every writer is upgraded.
  expect((await released.refund(sale._id, { amount: 110 }))._ignored).toEqual(["min"]);
  expect(await released.capture(hold._id)).not.toHaveProperty("_ignored");
  expect((await book.findHold(hold._id))._ignored).toEqual(["min"]);
  await expectAgreed({ posted: 95, held: 0 });
});

test("beside caps and mustOpen, it refuses the chart, keeps the terms, and what it posts counts", async () => {
  const { released, uri, defineLedger } = await openBoth();
  const chart = { ...accounts, Wallet: { ...limited, mustOpen: true, caps: { year: 100 } } };
  expect(() => defineLedger({ accounts: chart })).toThrow("unknown key");
  const { book } = await open({ accounts: chart }, { uri });
  await book.setAccount("Wallet", { status: "open", caps: { year: 50 } });
  const hold = await move(book, 30, { from: "Wallet", to: "Sales" }).hold();
  await released.setAccount("Wallet", { min: -1 });
  await released.refund((await released.capture(hold._id))._id, { amount: 10 });
  await move(released, 30, { from: "Wallet", to: "Sales" }).commit();
  expect(await released.available({ account: "Wallet" })).toEqual({ posted: 150, held: 0, available: 150 });
  expect((await book.available({ account: "Wallet" })).caps).toEqual({ year: { cap: 50, used: 60, left: 0 } });
  for (const each of [book, released]) expect((await each.verify()).problems).toEqual([]);
});
