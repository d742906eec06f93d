// Caps on what may leave an account in a calendar period.
import { defineLedger } from "typed-ledger";
import { describe, expect, test } from "vitest";
import { errorOf, eventually, move, netsOf, open, outcomeOf, settled, times, warningsOf } from "../support/ledger.js";
import { serverClock } from "../support/server-clock.js";
import { documentsRead } from "../support/totals.js";

const NOON = "2026-03-11T12:00:00Z";
const CAPPED = "CapExceededError";

async function start({ caps = { day: 100, month: 250 }, rule, isDrawn, now = NOON, ...definition } = {}) {
  const setClock = serverClock(now);
  const accounts = {
    Cash: { type: "asset" },
    Shop: { type: "liability" },
    Credit: { type: "liability", controlled: true },
    "Wallets:*": { type: "liability", min: 0, caps, ...rule },
    ...(!isDrawn && { "Wallets:*:Savings": { type: "liability" } }),
  };
  const ledger = await open({ accounts, ...definition });
  const { book } = ledger;
  const unit = definition.currencies && { currency: "USD" };
  const topUp = (amount, more) => move(book, amount, { from: "Cash", to: "Wallets:1", ...unit, ...more });
  const pay = (amount, more) => move(book, amount, { from: "Wallets:1", to: "Shop", ...unit, ...more });
  const capsNow = async (more) => (await book.available({ account: "Wallets:1", ...unit, ...more })).caps;
  const used = async () => Object.values(await capsNow()).map((each) => each.used);
  const funding = await topUp(10_000, { date: "2020-01-01T00:00:00Z" }).commit();
  return { ...ledger, setClock, topUp, pay, capsNow, used, funding };
}

test("a write that would pass a cap is refused, and one that reaches it is not", async () => {
  const { pay, capsNow, stored } = await start();
  await pay(60).commit();
  expect(await errorOf(pay(40.01).commit())).toMatchObject({
    name: CAPPED,
    code: 409,
    account: "Wallets:1",
    currency: undefined,
    period: "day",
    cap: 100,
    used: 60,
    message: 'Account "Wallets:1" has a cap of 100 a day, and this write would pass it: 60 is already used.',
  });
  await pay(40).commit();
  expect([await capsNow(), await stored()]).toEqual([
    { day: { cap: 100, used: 100, left: 0 }, month: { cap: 250, used: 100, left: 150 } },
    [3, 6],
  ]);
});

test("an entry counts by its net effect on the account with its sub-accounts", async () => {
  const { book, pay, topUp, used } = await start();
  await pay(500, { to: "Wallets:1:Savings" }).commit();
  await pay(30, { from: "Wallets:1:Savings" }).commit();
  await book.entry("Cashback").debit("Wallets:1", 200).credit("Wallets:1:Savings", 180).credit("Shop", 20).commit();
  await topUp(-5).commit();
  await topUp(50, { to: "Wallets:10" }).commit();
  await pay(50, { from: "Wallets:10" }).commit();
  expect(await used()).toEqual([55, 55]);
});

test("an asset's cap is on its credits", async () => {
  const { book } = await open({ accounts: { Till: { type: "asset", caps: { year: 10 } }, Sales: { type: "income" } } });
  await move(book, 50, { from: "Till", to: "Sales" }).commit();
  const payOut = (amount) => outcomeOf(move(book, amount, { from: "Sales", to: "Till" }).commit());
  expect([await payOut(11), await payOut(10)]).toEqual([CAPPED, "done"]);
});

test("money that comes in makes no room, and a void or a refund counts without being refused", async () => {
  const { book, pay, topUp, used, funding } = await start();
  const [first, second] = [await pay(70).commit(), await pay(30).commit()];
  await book.refund(first._id, { all: true });
  const reversal = await second.void();
  await topUp(100).commit();
  expect([await used(), await outcomeOf(pay(1).commit())]).toEqual([[100, 100], CAPPED]);
  await reversal.void();
  await book.refund(funding._id, { amount: 5 });
  await book.refund(funding._id, { amount: 7, date: "2021-01-01T00:00:00Z" });
  expect([await used(), (await book.verify()).problems]).toEqual([[135, 135], []]);
});

test("a group, a commitAll and a caller's transaction each count their own earlier writes", async () => {
  const { pay, topUp, commitAll, mongoTransaction, used } = await start();
  const all = await errorOf(commitAll([pay(60), topUp(60), pay(60)]));
  expect([all.name, all.used, await used()]).toEqual([CAPPED, 60, [0, 0]]);
  const inOwn = await mongoTransaction((session) => times(3, () => outcomeOf(pay(40).hold({ session }))));
  const inGroup = await times(5, () => outcomeOf(pay(8).commit()));
  expect([inOwn, inGroup]).toEqual([
    ["done", "done", CAPPED],
    ["done", "done", CAPPED, CAPPED, CAPPED],
  ]);
});

test("sums of doubles have no noise", async () => {
  const { pay, capsNow } = await start({ caps: { day: 0.3 } });
  await pay(0.1).commit();
  await pay(0.2).commit();
  expect(await capsNow()).toEqual({ day: { cap: 0.3, used: 0.3, left: 0 } });
});

describe("with holds,", () => {
  test("an open one is used whenever it was placed, until it is released or expires", async () => {
    const { book, pay, topUp, used, setClock } = await start();
    const [kept] = [await pay(50).hold(), await pay(30).hold({ expiresAt: "2026-03-12T13:00:00Z" })];
    await topUp(40).hold();
    setClock("2026-03-12T12:00:00Z");
    expect([await used(), await outcomeOf(pay(21).hold())]).toEqual([[80, 80], CAPPED]);
    setClock("2026-03-12T13:00:00Z");
    expect(await used()).toEqual([50, 50]);
    await book.release(kept._id);
    expect(await used()).toEqual([0, 0]);
  });

  test("what was held can be captured or lowered past a cap, and only a rise is refused", async () => {
    const { book, pay, used } = await start();
    const [first, second] = [await pay(50).hold(), await pay(40).hold()];
    expect(await errorOf(book.adjustHold(first._id, { amount: 61 }))).toMatchObject({ name: CAPPED, used: 90 });
    expect(await errorOf(book.capture(first._id, { amount: 61, exceed: true }))).toMatchObject({ used: 90 });
    await book.capture(first._id, { amount: 60, exceed: true });
    await book.setAccount("Wallets:1", { caps: { day: 0 } });
    await book.adjustHold(second._id, { amount: 30, expiresAt: null });
    await book.capture(second._id, { amount: 10, final: false, idempotencyKey: "part" });
    await book.capture(second._id);
    expect(await used()).toEqual([90, 90]);
  });

  test("a late capture is judged as a new entry", async () => {
    const { book, pay, setClock } = await start();
    const { _id } = await pay(50).hold({ expiresIn: 1000 });
    setClock("2026-03-11T13:00:00Z");
    await pay(60).commit();
    expect(await errorOf(book.capture(_id, { late: true }))).toMatchObject({ name: CAPPED, used: 60 });
    expect((await book.capture(_id, { late: true, ignoreLimits: ["caps"] }))._ignored).toEqual(["caps"]);
  });

  test("a capture keeps its hold's date only while that is in the current periods", async () => {
    const { book, pay, used, setClock } = await start();
    const date = "2026-03-11T08:00:00Z";
    const [first, second] = await times(2, () => pay(20, { date }).hold());
    expect((await book.capture(first._id)).datetime).toEqual(new Date(date));
    setClock("2026-03-12T09:00:00Z");
    await book.adjustHold(second._id, { amount: 25 });
    expect(await outcomeOf(book.capture(second._id, { date }))).toBe(CAPPED);
    expect([(await book.capture(second._id)).datetime, await used()]).toEqual([
      new Date("2026-03-12T09:00Z"),
      [25, 45],
    ]);
  });
});

describe("with dates,", () => {
  test("money cannot leave at a date outside a current period, though it may come in", async () => {
    const { pay, topUp, used } = await start();
    for (const date of ["2026-03-10T23:59:59.999Z", "2026-03-12T00:00:00.000Z"]) {
      const refusal = { name: CAPPED, period: "day", message: expect.stringContaining(date) };
      for (const write of ["commit", "hold"]) expect(await errorOf(pay(1, { date })[write]())).toMatchObject(refusal);
      await topUp(1, { date }).commit();
      await pay(10, { date }).commit({ ignoreLimits: ["caps"] });
    }
    for (const date of ["2026-03-11T00:00:00.000Z", "2026-03-11T23:59:59.999Z"]) await pay(2, { date }).commit();
    expect(await used()).toEqual([4, 24]);
  });

  test("an undated write gets the server's time", async () => {
    const { pay, topUp } = await start();
    const journals = [await topUp(5).commit(), await pay(1).commit()];
    journals.push(await journals[0].void());
    expect(journals.map(({ datetime }) => datetime)).toEqual(Array(3).fill(new Date(NOON)));
  });

  test.each([
    ["midnight", "Europe/Berlin", "2026-03-11T23:00:00Z", [0, 10, 10, 10]],
    ["the end of a week", "Asia/Kolkata", "2026-03-15T18:30:00Z", [0, 0, 10, 10]],
    ["the end of a month", "America/New_York", "2026-05-01T04:00:00Z", [0, 10, 0, 10]],
    ["the end of a year", undefined, "2027-01-01T00:00:00Z", [0, 10, 0, 0]],
    ["a midnight that the clocks skip", "America/Santiago", "2026-09-06T04:00:00Z", [0, 10, 10, 10]],
  ])("periods start again at %s", async (_, timeZone, edge, after) => {
    const caps = { day: 10, week: 99, month: 99, year: 99 };
    const { pay, used, setClock } = await start({ caps, timeZone, now: Date.parse(edge) - 1 });
    await pay(10).commit();
    expect([await used(), await outcomeOf(pay(1).commit())]).toEqual([[10, 10, 10, 10], CAPPED]);
    setClock(edge);
    expect(await used()).toEqual(after);
    await pay(10).commit();
    // A clock that goes back finds the old day as it was.
    setClock(Date.parse(edge) - 1);
    expect((await used())[0]).toBe(10);
  });

  test.each([
    [23, "2026-03-28T23:00:00Z"],
    [25, "2026-10-24T22:00:00Z"],
  ])("a day has %i hours where the clocks change", async (hours, first) => {
    const { pay, setClock } = await start({ timeZone: "Europe/Berlin", now: first });
    await pay(100).commit();
    const payAt = (time) => (setClock(time), outcomeOf(pay(1).commit()));
    const end = Date.parse(first) + hours * 3_600_000;
    expect([await payAt(end - 1), await payAt(end)]).toEqual([CAPPED, "done"]);
  });

  test("a write that atEveryDate dates in the next day is judged by that day's cap", async () => {
    const { pay, setClock } = await start({ rule: { atEveryDate: true }, now: "2026-03-12T00:00:01Z" });
    await pay(60).commit();
    setClock("2026-03-11T23:59:00Z");
    const { datetime } = await pay(30).commit();
    expect([datetime.getUTCDate(), await outcomeOf(pay(30).commit())]).toEqual([12, CAPPED]);
  });
});

test("a draw or a drain takes no more than is left, unless it may pass caps", async () => {
  const { book, pay, used } = await start({ isDrawn: true });
  const drain = (options) => book.entry("Payout").drain("Wallets:1", "Cash").commit(options);
  const draw = (accounts, amount) => book.entry("Order").draw(accounts, amount).credit("Shop", amount);
  await pay(30).hold();
  expect(await netsOf(book, await draw(["Wallets:1", "Credit"], 20).commit())).toEqual({ "Wallets:1": -20, Shop: 20 });
  expect(await outcomeOf(draw(["Credit", "Wallets:1"], 51).commit())).toBe(CAPPED);
  const held = await draw(["Wallets:1", "Credit"], 80).hold();
  expect(held.lines.map(({ debit }) => debit)).toEqual([50, 30, 0]);
  expect((await netsOf(book, await drain())).Cash).toBe(0);
  await book.release(held._id);
  expect([(await netsOf(book, await drain())).Cash, await used()]).toEqual([50, [100, 100]]);
  const rest = await drain({ ignoreLimits: ["caps"] });
  expect([(await netsOf(book, rest)).Cash, rest._ignored]).toEqual([9900, ["caps"]]);
});

test("a draw respects the cap of an account above it, with what the entry's other lines take", async () => {
  const member = { type: "liability", controlled: true };
  const accounts = { Cash: { type: "asset" }, Family: { ...member, caps: { year: 100 } }, "Family:*": member };
  serverClock(NOON);
  const { book } = await open({ accounts: { ...accounts, Credit: member } });
  await move(book, 500, { from: "Cash", to: "Family:a" }).commit();
  const entry = book.entry("Order").debit("Family:b", 30).draw(["Family:a", "Credit"], 200).credit("Cash", 230);
  expect(await netsOf(book, await entry.commit())).toMatchObject({ "Family:a": -70, Credit: -130 });
});

describe("setAccount", () => {
  test("changes the periods that it names, and null goes back to the chart", async () => {
    const { book, pay, capsNow } = await start({ caps: { day: 100, week: null, month: 250 } });
    const set = async (terms) => (await book.setAccount("Wallets:1", terms)).caps;
    expect(Object.keys(await capsNow())).toEqual(["day", "month"]);
    expect(await set({ caps: { day: 500, week: 5 } })).toEqual({ day: 500, week: 5, month: 250 });
    expect(await errorOf(pay(6).commit())).toMatchObject({ period: "week", cap: 5 });
    expect(await set({ caps: { week: null } })).toEqual({ day: 500, week: null, month: 250 });
    expect(await set({ min: -1 })).toEqual({ day: 500, week: null, month: 250 });
    await pay(200).commit();
    expect(await set({ caps: null })).toEqual({ day: 100, week: null, month: 250 });
    expect((await capsNow()).day).toEqual({ cap: 100, used: 200, left: 0 });
    expect(await book.account("Credit")).not.toHaveProperty("caps");
    expect(await book.available({ account: "Wallets:1:Savings" })).not.toHaveProperty("caps");
  });

  test.each([
    [{ year: 5 }, "must name year"],
    [{ days: 5 }, '"days"'],
    [{ day: -1 }, "-1 is below zero"],
    [{ day: "lots" }, '"lots"'],
    [{ day: { USD: 1 } }, '"USD"'],
    [{ day: { USD: null } }, '"USD"'],
    [100, "100"],
  ])("refuses the caps %j", async (caps, text) => {
    const { book, db } = await start();
    const error = await errorOf(book.setAccount("Wallets:1", { caps }));
    expect([error.name, error.message]).toEqual(["InvalidInputError", expect.stringContaining(text)]);
    expect(await db.collection("medici_terms").countDocuments()).toBe(0);
  });

  test("verify reports a cap of an account's own that the chart no longer enforces", async () => {
    const { book, uri } = await start();
    await book.setAccount("Wallets:1", { caps: { day: 5 } });
    const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", caps: { month: 1 } } };
    const { problems } = await (await open({ accounts }, { uri })).book.verify();
    expect(problems).toMatchObject([{ kind: "unenforced-terms", message: expect.stringContaining("for a day") }]);
  });
});

test("a write reads the account's lines of its longest period, and neither older ones nor those of others", async () => {
  const ledger = await start();
  const { pay, topUp, book } = ledger;
  await times(300, () => pay(1, { date: "2026-02-28T00:00:00Z" }).commit({ ignoreLimits: true }));
  await times(300, () => topUp(1, { to: "Wallets:2" }).commit());
  await times(20, () => pay(1).commit());
  await book.rebuild();
  await settled(ledger);
  // The profiler also counts any background work, so one low count is enough.
  await eventually(async () => expect(await documentsRead(ledger, () => pay(0.01).commit())).toBeLessThan(100));
});

test("each currency has its own cap", async () => {
  const currencies = { USD: 2, JPY: 0, EUR: 2 };
  const caps = { day: { USD: "100", JPY: 500, EUR: null } };
  const { book, pay, topUp, capsNow } = await start({ caps, currencies, amounts: "string" });
  for (const currency of ["JPY", "EUR"]) await topUp(9000, { currency }).commit();
  await pay("99.99").commit();
  await pay(9000, { currency: "EUR", date: "2021-01-01T00:00:00Z" }).commit();
  await book.setAccount("Wallets:1", { caps: { day: { JPY: 600 } } });
  await pay(600, { currency: "JPY" }).commit();
  expect(await errorOf(pay("0.02").commit())).toMatchObject({ currency: "USD", cap: "100.00", used: "99.99" });
  expect([await capsNow(), await capsNow({ currency: "EUR" })]).toEqual([
    { day: { cap: "100.00", used: "99.99", left: "0.01" } },
    {},
  ]);
  await book.setAccount("Wallets:1", { caps: { day: "600.5" } });
  expect((await capsNow({ currency: "JPY" })).day.left).toBe("0");
  const accounts = { Cards: { type: "liability", caps: { week: { USD: 1, JPY: null } } } };
  expect(await warningsOf(() => open({ accounts, currencies }))).toEqual([
    expect.stringMatching(/^UNBOUNDED_CURRENCY.*cap for a week in EUR/),
  ]);
});

test.each([
  [{ caps: { quarter: 1 } }, '"quarter"'],
  [{ caps: { day: -1 } }, "below zero"],
  [{ caps: { day: NaN } }, "NaN"],
  [{ caps: 100 }, "100"],
  [{ caps: null }, "null"],
  [{ mustOpen: "yes" }, '"yes"'],
])("a rule with %o is refused", async (rule, text) => {
  const error = await errorOf(() => defineLedger({ accounts: { Cards: { type: "liability", ...rule } } }));
  expect([error.name, error.message]).toEqual(["DefinitionError", expect.stringContaining(text)]);
});
