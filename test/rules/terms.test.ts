// Per-account terms, statuses, and limits at every date.
import { defineLedger } from "typed-ledger";
import { expect, onTestFinished, test, vi } from "vitest";
import { begin, errorOf, move, open, outcomeOf, SCALE, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const DAY = 86_400_000;
const accounts = {
  "Wallets:*": { type: "liability", min: 0, max: { USD: 1000 } },
  "Wallets:*:Savings": { type: "liability" },
  "Wallets:house": { type: "liability", min: -1000 },
  "Dated:*": { type: "liability", min: 0, max: 500, atEveryDate: true },
  Cash: { type: "asset", controlled: true },
  Income: { type: "income" },
};
const definition = { amounts: "string", currencies: { USD: 2, JPY: 0 }, accounts };
const pay = (book, amount, from, to, more) => move(book, amount, { from, to, currency: "USD", ...more });
const topUp = (book, amount, to = "Wallets:1", more) => pay(book, amount, "Income", to, more);
const spend = (book, amount, from = "Wallets:1", more) => pay(book, amount, from, "Income", more);
const tried = async (...entries) => {
  const outcomes = [];
  for (const entry of entries) outcomes.push(await outcomeOf(entry.commit()));
  return outcomes;
};
const [LIMIT, STATUS] = ["BalanceLimitError", "AccountStatusError"];

test("a bound may be per currency, and the narrowest pattern's rule alone applies", async () => {
  const { book } = await open(definition);
  expect(
    await tried(
      topUp(book, 1001),
      topUp(book, 1001, "Wallets:1", { currency: "JPY" }),
      spend(book, 1000, "Wallets:house"),
      spend(book, 1, "Wallets:house"),
      topUp(book, 5000, "Wallets:house"),
    ),
  ).toEqual([LIMIT, "done", "done", LIMIT, "done"]);
  const chart = (more) => () =>
    defineLedger({ currencies: { USD: 2 }, accounts: { "A:*:C": { type: "asset", min: 0 }, ...more } });
  expect(chart({ "A:B:*": { type: "asset" }, "A:B:C": { type: "asset", max: 1 } })).not.toThrow();
  for (const [more, culprit] of [
    [{ "A:B:*": { type: "asset" } }, "overlaps"],
    [{ "A:B:C": { type: "income" } }, "overlaps"],
    [{ B: { type: "asset", min: { EUR: 0 } } }, "EUR"],
    [{ B: { type: "asset", min: { USD: 2 }, max: 1 } }, "above its max"],
    [{ B: { type: "asset", controlled: 1 } }, "controlled"],
  ])
    expect(chart(more)).toThrow(culprit);
});

test("an account's own bounds replace the chart's, in that book, until they are taken back", async () => {
  const { book, Book } = await open(definition);
  const chart = {
    account: "Wallets:1",
    type: "liability",
    min: { USD: "0.00", JPY: "0" },
    max: { USD: "1000.00" },
    status: "open",
  };
  expect(await book.setAccount("Wallets:1", { min: { USD: "-500" } })).toEqual({
    ...chart,
    min: { USD: "-500.00", JPY: "0" },
  });
  await book.setAccount(["Wallets", 1], { max: 5 });
  expect(await book.account("Wallets:1")).toEqual({
    ...chart,
    min: { USD: "-500.00", JPY: "0" },
    max: { USD: "5.00", JPY: "5" },
  });
  expect(
    await tried(
      spend(book, 500),
      spend(book, 0.01),
      spend(book, 1, "Wallets:1", { currency: "JPY" }),
      spend(book, 1, "Wallets:2"),
      spend(new Book("Other"), 1),
      topUp(book, 506),
    ),
  ).toEqual(["done", LIMIT, LIMIT, LIMIT, LIMIT, LIMIT]);
  expect((await book.verify()).problems).toEqual([]);
  expect(await book.setAccount("Wallets:1", { min: null, max: null })).toEqual(chart);
  expect([(await book.verify()).problems, await book.account("Income")]).toMatchObject([
    [{ kind: "limit-exceeded" }],
    { min: null, max: null, status: "open" },
  ]);

  for (const [account, terms, culprit] of [
    ["Income", { min: 0 }, "controlled"],
    ["Nowhere", {}, "Nowhere"],
    ["Wallets:*", {}, "pattern"],
    ["Wallets:1", { min: "x" }, '"x"'],
    ["Wallets:1", { min: { EUR: 1 } }, "EUR"],
    ["Wallets:1", { min: { JPY: 0.5 } }, "0.5"],
    ["Wallets:1", { min: 2000 }, "above its max"],
    ["Wallets:1", { status: "blocked" }, "blocked"],
    ["Wallets:1", { mni: 1 }, "mni"],
  ])
    await expect(book.setAccount(account, terms)).rejects.toThrow(culprit);
  expect(await book.account("Wallets:1")).toEqual(chart);
});

test("nothing leaves a frozen account, unless limits are ignored, and a release always works", async () => {
  const { book, commitAll } = await open(definition);
  const deposit = await topUp(book, 100).commit();
  const [first, second] = await times(2, () => spend(book, 10).hold());
  await book.setAccount("Wallets:1", { status: "frozen" });
  expect(await errorOf(spend(book, 1).commit())).toMatchObject({
    name: STATUS,
    account: "Wallets:1",
    status: "frozen",
    code: 409,
  });
  for (const write of [
    () => spend(book, 1, "Wallets:1:Savings").commit(),
    () => spend(book, 1).hold(),
    () => book.adjustHold(first._id, { amount: 11 }),
    () => book.capture(first._id),
    () => deposit.void(),
    () => book.refund(deposit._id, { amount: 1 }),
    () => commitAll([topUp(book, 5), spend(book, 1)]),
  ])
    expect(await outcomeOf(write())).toBe(STATUS);
  await topUp(book, 1).commit();
  await pay(book, 5, "Wallets:1", "Wallets:1:Savings").commit();
  await book.adjustHold(first._id, { amount: 9 });
  await book.release(second._id);
  await book.capture(first._id, { ignoreLimits: true });
  await book.refund(deposit._id, { amount: 100, ignoreLimits: true });
  await commitAll([spend(book, 2)], { ignoreLimits: true });
  await book.setAccount("Wallets:1", { status: "open" });
  expect([
    await tried(spend(book, 1)),
    (await book.balance({ account: "Wallets:1", currency: "USD" })).balance,
  ]).toEqual([[LIMIT], "-10.00"]);
  await book.setAccount("Cash", { status: "frozen" });
  expect(await tried(pay(book, 1, "Cash", "Income"), pay(book, 1, "Income", "Cash"))).toEqual(["done", STATUS]);
});

test("an account closes only when it is empty, and then nothing moves", async () => {
  const { book, Book, connection } = await open(definition);
  const close = () => outcomeOf(book.setAccount("Wallets:1", { status: "closed" }));
  const deposit = await topUp(book, 5, "Wallets:1:Savings", { currency: "JPY" }).commit();
  expect(await close()).toBe(STATUS);
  await deposit.void();
  const incoming = await topUp(book, 1).hold();
  expect(await close()).toBe(STATUS);
  await book.release(incoming._id);
  const [refused, closed] = await Promise.all([outcomeOf(spend(book, 1).commit()), close()]);
  expect([refused, closed]).toEqual([expect.toBeOneOf([LIMIT, STATUS]), "done"]);
  for (const write of [
    topUp(book, 1).commit({ ignoreLimits: true }),
    topUp(book, 1).hold(),
    pay(book, 1, "Wallets:1", "Wallets:1:Savings").commit(),
  ].map(outcomeOf))
    expect(await write).toBe(STATUS);
  expect(await tried(topUp(new Book("Other"), 1))).toEqual(["done"]);
  await topUp(new (defineLedger({ ...definition, accounts: undefined, connection }).Book)("Main"), 1).commit();
  expect((await book.verify()).problems).toMatchObject([{ kind: "closed-account" }]);
  await book.setAccount("Wallets:1", { status: "open" });
  expect(await tried(spend(book, 1))).toEqual(["done"]);
});

test("once setAccount resolves, no write commits under the old terms", async () => {
  const { book, uri, connection, db } = await open(definition);
  const peer = await startPeer("ours", uri, { definition });
  for (let round = 0; round < 4 * SCALE; round++) {
    const account = `Wallets:${round}`;
    await topUp(book, 1000, account).commit();
    const entry = {
      lines: [
        ["debit", account, 1, { currency: "USD" }],
        ["credit", "Income", 1, { currency: "USD" }],
      ],
    };
    const spending = times(4, async (index) => {
      while (
        (await outcomeOf(index % 2 ? peer.call("commit", "Main", entry) : spend(book, 1, account).commit())) === "done"
      );
    });
    await spend(book, 1, account).commit();
    await book.setAccount(account, { status: "frozen" });
    const then = await book.balance({ account, currency: "USD" });
    await spending;
    expect(await book.balance({ account, currency: "USD" })).toEqual(then);
  }

  await topUp(book, 10, "Wallets:late").commit();
  const session = await begin(connection);
  await db.collection("medici_journals").findOne({}, { session });
  await book.setAccount("Wallets:late", { status: "frozen" });
  expect(await errorOf(spend(book, 1, "Wallets:late").commit({ session }))).toMatchObject({
    codeName: "WriteConflict",
  });
});

test("with atEveryDate, money dated later cannot be spent now, and a backdated spend cannot overdraw the past", async () => {
  const { book, commitAll, lines } = await open(definition);
  const on = (days) => ({ date: Date.UTC(2020, 0, 1) + days * DAY });
  const [account, later] = ["Dated:1", (days) => ({ date: Date.now() + days * DAY })];
  expect(
    await tried(
      topUp(book, 100, account, on(10)),
      spend(book, 60, account, on(20)),
      topUp(book, 200, account, on(30)),
      topUp(book, 100, account, later(30)),
      spend(book, 300, account, later(40)),
    ),
  ).toEqual(Array(5).fill("done"));
  expect(await book.available({ account, currency: "USD" })).toEqual({
    posted: "240.00",
    held: "0.00",
    available: "40.00",
  });
  expect(
    await tried(
      spend(book, 1, account, on(5)),
      spend(book, 41, account),
      topUp(book, 161, account, on(0)),
      spend(book, 10, account, on(10)),
    ),
  ).toEqual([LIMIT, LIMIT, LIMIT, "done"]);
  await spend(book, 25, account).hold();
  expect([await outcomeOf(spend(book, 6, account).hold()), await book.available({ account, currency: "USD" })]).toEqual(
    [LIMIT, { posted: "230.00", held: "25.00", available: "5.00" }],
  );

  // A hold does not count in the past, and entries of one instant count in the order of committing.
  const other = "Dated:2";
  await commitAll([topUp(book, 10, other, on(0)), spend(book, 10, other, on(5)), topUp(book, 110, other, on(5))]);
  await spend(book, 100, other).hold();
  expect(
    await tried(spend(book, 1, other, on(1)), spend(book, 10, other, on(5)), spend(book, 1, other, on(6))),
  ).toEqual([LIMIT, "done", LIMIT]);
  expect((await book.verify()).problems).toEqual([]);
  // Today's bounds judge now and later, and not the past.
  await lines.updateMany(
    { accounts: other, datetime: new Date(on(0).date) },
    { $set: { datetime: new Date(on(9).date) } },
  );
  expect((await book.verify()).problems.map(({ kind }) => kind)).not.toContain("limit-exceeded");
  await spend(book, 1, other, later(3)).commit({ ignoreLimits: true });
  await topUp(book, 1, other, later(4)).commit();
  expect((await book.verify()).problems.map(({ message }) => message)).toContainEqual(
    expect.stringMatching(/"Dated:2" stands at -1 USD now or at a later date/),
  );
});

const dated = { account: "Dated:1", currency: "USD" };
const inDays = (days) => ({ date: Date.now() + days * DAY });

test("an entry and its reversal or refund at one instant cancel", async () => {
  const { book } = await open(definition);
  const available = async () => (await book.available(dated)).available;
  await topUp(book, 100, "Dated:1").commit();
  const nextMonth = inDays(30);
  const reversal = await (await spend(book, 100, "Dated:1", nextMonth).commit()).void();
  expect(await available()).toBe("100.00");
  const again = await reversal.void();
  expect(await available()).toBe("0.00");
  await again.void();
  await book.refund((await spend(book, 100, "Dated:1", nextMonth).commit())._id, { amount: 60 });
  expect(await available()).toBe("60.00");
  await (await topUp(book, 400, "Dated:1", inDays(40)).commit()).void();
  expect(await tried(topUp(book, 400, "Dated:1"), spend(book, 460, "Dated:1"))).toEqual(["done", "done"]);
  expect((await book.verify()).problems).toEqual([]);
});

test("verify raises no alarm over an overdraft that was agreed and repaid, or a chargeback that was made good", async () => {
  const { book } = await open(definition);
  await book.setAccount("Dated:1", { min: -50 });
  await tried(
    topUp(book, 5, "Dated:1", inDays(-4)),
    spend(book, 55, "Dated:1", inDays(-3)),
    topUp(book, 50, "Dated:1", inDays(-2)),
  );
  await book.setAccount("Dated:1", { min: null });
  await topUp(book, 5, "Dated:2", inDays(-4)).commit();
  await spend(book, 30, "Dated:2", inDays(-3)).commit({ ignoreLimits: true });
  expect((await book.verify()).problems).toMatchObject([{ kind: "limit-exceeded" }]);
  await topUp(book, 25, "Dated:2").commit();
  expect(await book.verify()).toMatchObject({ ok: true, journals: 6 });
});

test("a hold that is dated in the past counts from that date, so that its capture is never refused", async () => {
  const { book } = await open(definition);
  await topUp(book, 40, "Dated:1", inDays(-5)).commit();
  await topUp(book, 100, "Dated:1").commit();
  const yesterday = (amount) => spend(book, amount, "Dated:1", inDays(-1));
  expect(await outcomeOf(yesterday(41).hold())).toBe(LIMIT);
  const hold = await yesterday(30).hold();
  expect([
    await outcomeOf(yesterday(11).hold()),
    await outcomeOf(spend(book, 11, "Dated:1", inDays(-2)).commit()),
    await outcomeOf(book.adjustHold(hold._id, { amount: 41 })),
    await outcomeOf(yesterday(10).commit()),
    await outcomeOf(book.capture(hold._id, { amount: 10, final: false, idempotencyKey: "part" })),
    await outcomeOf(book.capture(hold._id)),
  ]).toEqual([LIMIT, LIMIT, LIMIT, "done", "done", "done"]);
});

test("an account does not close while a sub-account has a balance, or an entry is still to come", async () => {
  const { book } = await open(definition);
  const close = (account) => book.setAccount(account, { status: "closed" });
  const within = await pay(book, 50, "Wallets:1", "Wallets:1:Savings").commit();
  await expect(close("Wallets:1")).rejects.toThrow(/the balance of "Wallets:1(:Savings)?" in USD is not zero/);
  await within.void();
  await topUp(book, 80, "Wallets:2").commit();
  const payout = await spend(book, 80, "Wallets:2", { date: "2130-01-01" }).commit();
  await expect(close("Wallets:2")).rejects.toThrow("dated 2130-01-01");
  await payout.void();
  await spend(book, 80, "Wallets:2").commit();
  for (const account of ["Wallets:1", "Wallets:2"]) await close(account);
  expect((await book.verify()).problems).toEqual([]);
});

test("verify reports terms that the chart no longer enforces", async () => {
  const { book, uri } = await open(definition);
  await book.setAccount("Wallets:1", { status: "frozen" });
  await book.setAccount("Wallets:2", { max: 5 });
  await book.setAccount("Wallets:3", { min: null, status: "open" });
  const later = await open({ ...definition, accounts: { "Wallets:*": { type: "liability" } } }, { uri });
  expect((await later.book.verify()).problems).toMatchObject([
    { kind: "unenforced-terms", message: expect.stringContaining('"Wallets:1" is frozen') },
    { kind: "unenforced-terms", message: expect.stringContaining('"Wallets:2" has bounds') },
  ]);
});

test("an undated write on such an account is dated by the server as it commits, whatever this machine's clock says", async () => {
  const { book, lines } = await open(definition);
  const early = spend(book, 5, "Dated:1");
  const deposit = await topUp(book, 20, "Dated:1").commit();
  const spent = await early.commit();
  expect([
    spent.datetime >= deposit.datetime,
    early.journal.datetime,
    (await book.journal(spent._id)).lines[0].datetime,
  ]).toEqual([true, spent.datetime, spent.datetime]);
  onTestFinished(() => void vi.useRealTimers());
  for (const skew of [-DAY, DAY]) {
    vi.useFakeTimers({ toFake: ["Date"], now: vi.getRealSystemTime() + skew });
    const { datetime } = await spend(book, 5, "Dated:1").commit();
    expect(Math.abs(datetime - vi.getRealSystemTime())).toBeLessThan(DAY / 2);
  }
  vi.useRealTimers();
  // As if the server's clock had been an hour ahead for the last write.
  const ahead = new Date(Date.now() + DAY / 24);
  await lines.updateMany(
    { _journal: (await topUp(book, 100, "Dated:1").commit())._id },
    { $set: { datetime: ahead, timestamp: ahead } },
  );
  expect((await spend(book, 105, "Dated:1").commit()).datetime).toEqual(ahead);
});

test("an account cannot be closed while sub-accounts that each round to zero add up to something", async () => {
  const accounts = {
    Cash: { type: "asset" },
    "Wallets:*": { type: "liability", min: 0 },
    "Wallets:*:*": { type: "liability" },
  };
  const { book } = await open({ accounts }, { book: { precision: 2 } });
  for (const pot of [1, 2, 3])
    await book.entry("Interest").debit("Cash", 0.004).credit(["Wallets", 1, pot], 0.004).commit();
  await expect(book.setAccount("Wallets:1", { status: "closed" })).rejects.toThrow('"Wallets:1" is not zero');
});
