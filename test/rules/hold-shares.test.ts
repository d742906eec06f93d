// Captures and adjustments of holds that have more than two lines.
import fc from "fast-check";
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { errorOf, move, netsOf, open, outcomeOf, SCALE, SEED } from "../support/ledger.js";

const accounts = {
  "Assets:Cash": { type: "asset" },
  Coupons: { type: "expense" },
  Sales: { type: "income" },
  Tax: { type: "liability" },
  "Wallets:*": { type: "liability", min: 0 },
};

async function funded(definition, extras) {
  const ledger = await open({ accounts, ...definition });
  await move(ledger.book, 200, { to: "Wallets:1", ...extras }).commit();
  return {
    ...ledger,
    held: async () => Number((await ledger.book.available({ account: "Wallets:1", ...extras })).held),
  };
}

test("an order with tax is captured in parts, and raised or lowered within the limit", async () => {
  const { book, held } = await funded();
  const entry = book.entry("Order").debit("Wallets:1", 120).credit("Sales", 100).credit("Tax", 20);
  const { _id } = await entry.hold();
  const first = await book.capture(_id, { amount: 30, final: false, idempotencyKey: "1" });
  expect([await netsOf(book, first), await held()]).toEqual([{ "Wallets:1": -30, Sales: 25, Tax: 5 }, 90]);
  expect(await outcomeOf(book.adjustHold(_id, { amount: 180 }))).toBe("BalanceLimitError");
  expect(
    (await book.adjustHold(_id, { amount: 125, of: "Sales" })).lines.map(({ debit, credit }) => debit + credit),
  ).toEqual([150, 125, 25]);

  const last = await book.capture(_id, { amount: 10, of: "Tax" });
  expect([await netsOf(book, last), await held()]).toEqual([{ "Wallets:1": -60, Sales: 50, Tax: 10 }, 0]);
  expect(isRepeat(await book.capture(_id, { amount: 10, of: "Tax" }))).toBe(true);
  expect(await outcomeOf(book.capture(_id, { amount: 10, of: "Sales" }))).toBe("HoldClosedError");
  expect((await book.findHold(_id)).captures).toEqual([first._id, last._id]);
  expect((await entry.hold())._id).toEqual(_id);
});

test("several debits need the option of, and several currencies cannot be shared", async () => {
  const usd = { currency: "USD" };
  const { book, stored } = await funded({ currencies: { USD: 2, EUR: 2 } }, usd);
  const order = await book
    .entry("")
    .debit("Wallets:1", 80, usd)
    .debit("Coupons", 20, usd)
    .credit("Sales", 100, usd)
    .hold();
  const exchange = book.entry("");
  for (const currency of ["USD", "EUR"]) exchange.transfer({ debit: "Coupons", credit: "Sales" }, 1, { currency });
  const before = await stored();
  for (const [{ _id }, options, named] of [
    [order, { amount: 40 }, "option of"],
    [order, { of: "Wallets:1", expiresAt: null }, "of|expiresAt"],
    [order, { amount: 40, of: "Tax" }, "Tax"],
    [order, { amount: 0, of: "Sales" }, "more than 0"],
    [await exchange.hold(), { amount: 1, of: "Sales" }, "one currency"],
  ])
    for (const call of ["capture", "adjustHold"])
      expect((await errorOf(book[call](_id, options))).message).toMatch(new RegExp(named));
  expect((await errorOf(book.capture(order._id, { amount: 81, of: "Wallets:1" }))).message).toContain("at most the 80");
  expect(await stored()).toEqual(before);
  expect(await netsOf(book, await book.capture(order._id, { amount: 40, of: "Wallets:1" }))).toEqual({
    "Wallets:1": -40,
    Coupons: -10,
    Sales: 50,
  });
});

test.each([
  ["numbers", {}, {}],
  ["text amounts and a currency", { amounts: "string", currencies: { USD: 2 } }, { currency: "USD" }],
])(
  "with %s, any run of captures balances, and in the end has posted exactly the hold",
  { tags: "long" },
  async (_, definition, extras) => {
    const ledger = await open({ accounts, ...definition });
    const cents = fc.integer({ min: 1, max: 5_000 });
    const step = fc.record({ which: fc.nat(99), part: fc.integer({ min: 1, max: 90 }) });
    let [books, captures] = [0, 0];
    const property = fc.asyncProperty(
      cents,
      cents,
      cents,
      fc.array(step, { minLength: 3, maxLength: 6 }),
      async (paid, coupon, tax, steps) => {
        const book = new ledger.Book(`Book ${books++}`);
        await move(book, paid / 100, { to: "Wallets:1", ...extras }).commit();
        const whole = { Coupons: -coupon, Sales: paid + coupon - tax, Tax: tax, "Wallets:1": -paid };
        const entry = book.entry("Order");
        for (const [account, net] of Object.entries(whole))
          entry[account.match(/Sales|Tax/) ? "credit" : "debit"](
            account,
            (account === "Sales" ? net : Math.abs(net)) / 100,
            extras,
          );
        const { _id } = await entry.hold();
        for (const { which, part } of steps) {
          const { lines } = await book.findHold(_id);
          const { accounts: of, debit, credit } = lines[which % lines.length];
          const amount = Math.floor(Math.abs(credit - debit) * part) / 100;
          if (amount === 0) continue;
          const journal = await book.capture(_id, { amount, of, final: false, idempotencyKey: `part ${captures++}` });
          expect(Math.abs((await netsOf(book, journal))[of])).toBe(amount);
          // What is held and what is posted of the wallet always come to its whole.
          expect(Number((await book.available({ account: "Wallets:1", ...extras })).available)).toBe(0);
        }
        await book.capture(_id);
        for (const [account, net] of Object.entries({ ...whole, "Wallets:1": 0 }))
          expect(Number((await book.balance({ account, ...extras })).balance), account).toBe(net / 100);
        expect((await book.verify()).problems).toEqual([]);
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: 10 * SCALE, endOnFailure: true });
    expect(captures).toBeGreaterThan(20);
  },
);

test.each([100, 1e5, 2e6, 1e8])(
  "a hold of %d in thirds stays balanced through a capture in part, or refuses it",
  async (total) => {
    const { book } = await funded();
    const entry = book.entry("").debit("Assets:Cash", total);
    for (const account of ["Sales", "Tax", "Coupons"]) entry.credit(account, total / 3);
    const { _id } = await entry.hold();
    const outcome = await outcomeOf(book.capture(_id, { amount: 10, final: false, idempotencyKey: "part" }));
    expect(total < 1e8 ? ["done"] : ["done", "InvalidInputError"]).toContain(outcome);
    await book.capture(_id);
    expect((await book.verify()).problems).toEqual([]);
  },
);
