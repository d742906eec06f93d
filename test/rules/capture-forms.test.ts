// Captures of more than is held, of a hold that has expired, of chosen lines, and with a date.
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { errorOf, move, netsOf, open, outcomeOf, times } from "../support/ledger.js";

const limited = { type: "liability", min: 0 };
const accounts = {
  Cash: { type: "asset" },
  Shop: { type: "liability" },
  Fees: { type: "income" },
  Wallet: limited,
  Bonus: limited,
};

async function start(definition) {
  const ledger = await open({ accounts, ...definition });
  const { book, db } = ledger;
  await move(book, 100, { from: "Cash", to: "Wallet", date: 0 }).commit();
  const hold = async (price, fee = 0.5) =>
    (
      await book
        .entry("Order")
        .debit("Wallet", price + fee)
        .credit("Shop", price)
        .credit("Fees", fee)
        .hold()
    )._id;
  const expire = (_id) => db.collection("medici_holds").updateOne({ _id }, { $set: { expiresAt: new Date(1) } });
  const standing = async () => Object.values(await book.available({ account: "Wallet" }));
  return { ...ledger, hold, expire, standing };
}

const linesOf = (amounts) => Object.entries(amounts).map(([account, amount]) => ({ account, amount }));

test("a capture may exceed its hold, and the excess must be within the limits", async () => {
  const { book, hold, standing } = await start();
  const [id] = [await hold(45, 5), await hold(27, 3)];
  const tip = (amount, more) => book.capture(id, { amount, exceed: true, ...more });
  expect(await errorOf(tip(71))).toMatchObject({ name: "BalanceLimitError", balance: -1 });
  expect(await outcomeOf(book.capture(id, { amount: 70 }))).toBe("InvalidInputError");
  const journal = await tip(70);
  expect([await netsOf(book, journal), await standing()]).toEqual([{ Wallet: -70, Shop: 63, Fees: 7 }, [30, 30, 0]]);
  expect([(await tip(70))._id, await outcomeOf(tip(69)), (await book.verify()).problems]).toEqual([
    journal._id,
    "HoldClosedError",
    [],
  ]);
});

test("a late capture is judged as a new entry, and frees nothing that another hold has", async () => {
  const { book, hold, expire, standing } = await start();
  const id = await hold(59.5);
  await expire(id);
  const other = await hold(49.5);
  expect([await outcomeOf(book.capture(id)), await errorOf(book.capture(id, { late: true }))]).toMatchObject([
    "HoldClosedError",
    { name: "BalanceLimitError", balance: -10 },
  ]);
  // One that has not expired is captured as usual.
  await book.capture(other, { amount: 30, late: true });
  const [first, again] = await times(2, () => book.capture(id, { amount: 66, late: true, exceed: true }));
  expect([again._id, isRepeat(again), (await book.findHold(id)).status, await standing()]).toEqual([
    first._id,
    true,
    "captured",
    [4, 0, 4],
  ]);
});

test("of late captures and spending that race, only what the wallet has gets through", async () => {
  const { book, hold, expire, uri, standing } = await start();
  const other = await open({ accounts }, { uri });
  const ids = [];
  while (ids.length < 6) await expire(ids[ids.push(await hold(29.5)) - 1]);
  const outcomes = await times(12, (index) => {
    const each = index % 2 ? book : other.book;
    return outcomeOf(
      index < 6 ? each.capture(ids[index], { late: true }) : move(each, 30, { from: "Wallet", to: "Shop" }).commit(),
    );
  });
  expect([outcomes.filter((outcome) => outcome === "done").length, await standing()]).toEqual([3, [10, 0, 10]]);
});

test.each([{}, { amounts: "string" }])(
  "chosen lines are captured exactly, so a flat fee stays whole, with %o",
  async (money) => {
    const { book, hold, standing } = await start(money);
    const [id, parted] = [await hold(60), await hold(20)];
    const lines = linesOf({ Wallet: 45.5, Shop: 45, Fees: 0.5 });
    const journal = await book.capture(id, { lines });
    expect(await netsOf(book, journal)).toEqual({ Wallet: -45.5, Shop: 45, Fees: 0.5 });
    const otherSplit = linesOf({ Wallet: 45.5, Shop: 45.5 });
    expect([
      (await book.capture(id, { lines: lines.toReversed() }))._id,
      await outcomeOf(book.capture(id, { lines: otherSplit })),
      await outcomeOf(book.capture(id, { amount: 45.5 })),
    ]).toEqual([journal._id, "HoldClosedError", "HoldClosedError"]);

    const part = (amounts) => book.capture(parted, { lines: linesOf(amounts), final: false, idempotencyKey: "part" });
    expect(await netsOf(book, await part({ Wallet: 5, Shop: 5 }))).toEqual({ Wallet: -5, Shop: 5 });
    expect(await outcomeOf(part({ Wallet: 6, Shop: 6 }))).toBe("IdempotencyConflictError");
    expect((await standing()).map(Number)).toEqual([49.5, 15.5, 34]);
    const rest = await book.capture(parted, { lines: linesOf({ Wallet: 15.5, Shop: 15, Fees: 0.5 }) });
    expect([(await book.capture(parted))._id, (await book.verify()).problems]).toEqual([rest._id, []]);
  },
);

test("a capture's date is its entry's, is part of its key, and may not be in a closed period", async () => {
  const { book, hold } = await start({ closing: true });
  const id = await hold(10);
  await book.close("2024");
  const on = (date) => book.capture(id, { date, idempotencyKey: "clearing" });
  expect(await outcomeOf(on("2024-12-31"))).toBe("PeriodClosedError");
  const { _id, datetime } = await on("2025-01-02");
  const dates = [datetime, ...(await book.journal(_id)).lines.map((line) => line.datetime)];
  expect([dates, await outcomeOf(on("2025-01-03"))]).toEqual([
    Array(4).fill(new Date("2025-01-02")),
    "IdempotencyConflictError",
  ]);
});

test("with atEveryDate, a capture must be covered at the date that it is given", async () => {
  const { book, hold } = await start({ accounts: { ...accounts, Wallet: { ...limited, atEveryDate: true } } });
  const id = await hold(10);
  expect([await outcomeOf(book.capture(id, { date: -1 })), await outcomeOf(book.capture(id, { date: 1 }))]).toEqual([
    "BalanceLimitError",
    "done",
  ]);
});

test("what a form does not allow is refused by name, and stores nothing", async () => {
  const { book, hold, stored, standing } = await start();
  const [id, released] = [await hold(60), await hold(1)];
  await book.release(released);
  const drawn = await book.entry("Order").draw(["Bonus", "Wallet"], 10).credit("Shop", 10).hold();
  const lines = linesOf({ Wallet: 1, Shop: 1 });
  const open = { final: false, idempotencyKey: "a" };
  for (const [write, message] of [
    [() => book.capture(id, { amount: 61, exceed: true, ...open }), /exceed.*must be final/],
    [() => book.capture(id, { late: true, ...open }), /late.*must be final/],
    [() => book.capture(id, { late: "yes" }), /late.*"yes"/],
    [() => book.capture(id, { amount: 0, exceed: true }), /amount.*more than 0/],
    [() => book.capture(drawn._id, { amount: 11, exceed: true }), /exceed.*draw/],
    [() => book.capture(released, { late: true }), /released/],
    [() => book.capture(id, { lines, amount: 1 }), /lines.*amount/],
    [() => book.capture(id, { lines, exceed: true }), /lines.*exceed/],
    [() => book.capture(id, { lines: [] }), /lines.*more than 0/],
    [() => book.capture(id, { lines: linesOf({ Wallet: 2, Shop: 1 }) }), /equal debits and credits/],
    [() => book.capture(id, { lines: linesOf({ Wallet: 1, Fees: 1 }) }), /0\.5 that is held of "Fees"/],
    [() => book.capture(id, { lines: linesOf({ Wallet: 1, Cash: 1 }) }), /"Cash".*no line on it/],
    [() => book.capture(id, { lines: [...lines, ...lines] }), /named twice/],
    [() => book.capture(id, { lines: [{ _id: id, amount: 1 }] }), /"_id"/],
    [() => book.capture(id, { date: "someday" }), /date.*"someday"/],
    [() => book.adjustHold(id, { expiresAt: null, lines }), /"lines".*does not take it/],
    [() => book.release(id, { lines }), /"lines".*does not take it/],
    [() => book.void(id, "", { lines }), /"lines".*does not take it/],
  ])
    expect((await errorOf(write)).message).toMatch(message);
  expect([await stored(), await standing()]).toEqual([
    [1, 2],
    [100, 70.5, 29.5],
  ]);
});

test("a second capture without a key is a repeat only if it gives no other date", async () => {
  const { book, hold } = await start();
  const id = await hold(10);
  await book.capture(id, { date: 1000 });
  const outcomes = [{}, { date: 1000 }, { date: 2000 }].map((options) => outcomeOf(book.capture(id, options)));
  expect(await Promise.all(outcomes)).toEqual(["done", "done", "HoldClosedError"]);
});

test("chosen lines are judged together with what stays held, and no cap refuses them", async () => {
  const chart = { ...accounts, Wallet: { ...limited, caps: { year: 100 } }, "Wallet:Savings": { type: "liability" } };
  const { book } = await start({ accounts: chart });
  const entry = book.entry("Cashback").debit("Wallet", 110).debit("Cash", 10);
  const { _id } = await entry.credit("Shop", 110).credit("Wallet:Savings", 10).hold();
  const lines = linesOf({ Cash: 10, "Wallet:Savings": 10 });
  await book.capture(_id, { lines, final: false, idempotencyKey: "a", ignoreLimits: ["min"] });
  expect(await book.available({ account: "Wallet" })).toMatchObject({ posted: 110, held: 110, available: 0 });
  await book.capture(_id);
  expect(await book.findHold(_id)).not.toHaveProperty("_ignored");
});
