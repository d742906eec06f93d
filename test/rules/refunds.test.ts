import { Decimal } from "decimal.js";
import fc from "fast-check";
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { errorOf, move, open, outcomeOf, SCALE, SEED, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const money = { amounts: "string", currencies: { USD: 2, JPY: 0 } };
const usd = { currency: "USD" };
const EXCEEDED = "RefundExceededError";
const order = (book, date) =>
  book
    .entry("Order", date)
    .debit("Cash", "100", usd)
    .credit("Seller", "85", { ...usd, client: "a" })
    .credit("Fees", "10", usd)
    .credit("Tax", "5", usd);
const balances = async (book, query) =>
  (await book.trialBalance({ ...usd, ...query })).rows.map(({ balance }) => balance);

test("a refund shares its amount over the lines, and refunds of the whole leave nothing", async () => {
  const { book } = await open({ ...money, journal: { invoice: String } });
  const { _id } = await order(book).set({ invoice: "A-1" }).commit();
  const refund = await book.refund(_id, { amount: "33.33", idempotencyKey: "a" });
  expect(await book.journal(refund._id)).toMatchObject({
    memo: "[REFUND] Order",
    invoice: "A-1",
    lines: [
      { credit: "33.33", _original_journal: _id },
      { debit: "28.33", meta: { client: "a" } },
      { debit: "3.33" },
      { debit: "1.67" },
    ],
  });
  const again = await book.refund(_id, { amount: 33.33, idempotencyKey: "a" });
  expect([
    again,
    isRepeat(again),
    isRepeat(refund),
    await outcomeOf(book.refund(_id, { amount: 1, idempotencyKey: "a" })),
  ]).toEqual([refund, true, false, "IdempotencyConflictError"]);
  expect(await errorOf(book.refund(_id, { amount: "66.68" }))).toMatchObject({
    name: EXCEEDED,
    journal: String(_id),
    amount: "66.68",
    left: "66.67",
  });
  await book.refund(_id, { amount: "66.67", reason: "Returned" });
  expect([await balances(book), await balances(book, { excludeVoided: true }), (await book.verify()).problems]).toEqual(
    [Array(4).fill("0.00"), Array(4).fill("0.00"), []],
  );
  expect(
    JSON.stringify([
      await book.journal(_id),
      await book.ledger({}, ["_journal"]),
      await book.journals({}, { limit: 5 }),
    ]),
  ).not.toContain("_refund");
});

test("what cannot be refunded is refused, and stores nothing", async () => {
  const { book, stored } = await open(money);
  const [sale, voided] = [await order(book, 1000).commit(), await order(book).commit()];
  const exchange = await order(book).debit("A", 1, { currency: "JPY" }).credit("B", 1, { currency: "JPY" }).commit();
  const [reversal, refund] = [await voided.void(), await book.refund(sale._id, { amount: 1 })];
  const before = await stored();
  for (const [{ _id }, options, culprit] of [
    [voided, {}, "already voided"],
    [reversal, {}, "a reversal"],
    [refund, {}, "a refund"],
    [exchange, {}, "one currency"],
    [sale, { date: 999 }, "before"],
    [sale, { amount: 0 }, "more than 0"],
    [sale, { amount: -1 }, "more than 0"],
    [sale, { amount: "0.001" }, "places"],
    [sale, { amount: undefined }, "amount"],
  ])
    await expect(book.refund(_id, { amount: 1, ...options })).rejects.toThrow(culprit);
  await expect(book.void(exchange._id, "", { date: 5 })).rejects.toThrow("before");
  expect(await stored()).toEqual(before);
  const follower = await book.entry("Follows", null, sale._id).debit("A", 5, usd).credit("B", 5, usd).commit();
  expect([
    await outcomeOf(book.refund(follower._id, { amount: 5 })),
    (await book.refund(sale._id, { amount: 1, date: 1000 })).datetime,
  ]).toEqual(["done", new Date(1000)]);
});

test("a refund that stands blocks a void; voiding it frees its amount, and undoing that is a new refund", async () => {
  const { book } = await open(money);
  const sale = await order(book).commit();
  const whole = await book.refund(sale._id, { amount: 100 });
  expect(await outcomeOf(sale.void())).toBe(EXCEEDED);
  const undone = await whole.void();
  const part = await book.refund(sale._id, { amount: 1 });
  expect(await outcomeOf(undone.void())).toBe(EXCEEDED);
  await part.void();
  const redone = await undone.void();
  expect([await outcomeOf(book.refund(sale._id, { amount: 1 })), await outcomeOf(sale.void())]).toEqual([
    EXCEEDED,
    EXCEEDED,
  ]);
  const last = await redone.void();
  await sale.void();
  expect(await outcomeOf(last.void())).toBe("JournalAlreadyVoidedError");
  expect([
    await book.balance({ ...usd, excludeVoided: true }),
    await balances(book),
    (await book.verify()).problems,
  ]).toEqual([{ balance: "0.00", notes: 0 }, Array(4).fill("0.00"), []]);
});

test("refunds, voids and undone voids that race never give back more than there was", { tags: "long" }, async () => {
  const { book, uri, mongoTransaction } = await open();
  const peer = await startPeer("ours", uri);
  for (let round = 0; round < 6 * SCALE; round++) {
    const account = `Income:${round}`;
    const { _id } = await move(book, 100, { to: account }).commit();
    const undone = await (await book.refund(_id, { amount: 30 })).void();
    const ways = [
      () => book.refund(_id, { amount: 30 }),
      () => undone.void(),
      () => peer.call("on", "Main", "refund", _id, { amount: 30 }),
      () => book.refund(_id, { amount: 30 }),
      () => mongoTransaction((session) => book.refund(_id, { amount: 30, session })),
      () => book.void(_id),
    ];
    const outcomes = await times(6, (index) => outcomeOf(ways[(index + round) % 6]()));
    const [done, { balance }] = [outcomes.filter((each) => each === "done").length, await book.balance({ account })];
    expect([
      [1, 0],
      [3, 10],
    ]).toContainEqual([done, balance]);
  }
  expect((await book.verify()).problems).toEqual([]);
});

test.each([
  ["text", money, usd],
  ["numbers", {}, {}],
])(
  "with %s, shares add up, and none is a last place off its share of what was left",
  { tags: "long" },
  async (_, definition, unit) => {
    const { Book } = await open(definition);
    let books = 0;
    const cents = (amount) => Math.round(Number(amount) * 100);
    const property = fc.asyncProperty(
      fc.array(fc.integer({ min: -999, max: 9999 }), { minLength: 1, maxLength: 5 }),
      fc.array(fc.integer({ min: 1, max: 100 }), { maxLength: 3 }),
      async (credits, percents) => {
        const book = new Book(`Book ${books++}`, { precision: 2 });
        const entry = book.entry("Sale").debit("L0", credits.reduce((a, b) => a + b) / 100, unit);
        credits.forEach((amount, index) => entry.credit(`L${index + 1}`, amount / 100, unit));
        const { _id } = await entry.commit();
        const left = async () => (await book.trialBalance(unit)).rows.map(({ balance }) => cents(balance));
        for (const percent of [...percents, 100]) {
          const before = await left();
          const total = before.reduce((sum, each) => sum + Math.max(each, 0), 0);
          const amount = Math.ceil((total * percent) / 100);
          if (amount === 0) break;
          await book.refund(_id, { amount: amount / 100 });
          const given = (await left()).map((each, index) => before[index] - each);
          expect([1, -1].map((side) => given.reduce((sum, each) => sum + Math.max(side * each, 0), 0))).toEqual([
            amount,
            amount,
          ]);
          given.forEach((share, index) => expect(Math.abs(share - (before[index] * amount) / total)).toBeLessThan(1));
        }
        expect((await left()).filter(Boolean)).toEqual([]);
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: 15 * SCALE });
  },
);

test("doubles that no decimal spells are refunded to nothing", async () => {
  const { book } = await open();
  const { _id } = await book
    .entry("")
    .debit("A", 0.1 + 0.2)
    .credit("B", 0.1)
    .credit("C", 0.2)
    .commit();
  for (const amount of [0.1, 0.1, 0.1]) await book.refund(_id, { amount });
  expect([
    (await book.trialBalance()).rows.map(({ balance }) => balance),
    await outcomeOf(book.refund(_id, { amount: 1e-8 })),
    (await book.verify()).problems,
  ]).toEqual([[0, 0, 0], EXCEEDED, []]);
});

/** An entry of one debit, and a credit for each amount. */
function split(book, debit, credits, extras) {
  const entry = book.entry("Sale");
  credits.forEach((amount, index) => entry.credit(`Income:${index}`, amount, extras));
  return entry.debit("Cash", debit, extras).commit();
}

/** Each side of a stored entry, added up in decimal. */
async function sidesOf(book, { _id }) {
  const { lines } = await book.journal(_id);
  return ["credit", "debit"].map((side) => Decimal.sum(...lines.map((line) => line[side])).toNumber());
}

test.each([
  ["large numbers", {}, {}, 900e6, [700e6, 130e6, 70e6], [400e6, 500e6]],
  ["a currency of 18 places", { currencies: { ETH: 18 } }, { currency: "ETH" }, 3, [2, 1], [1, 0.7, 1.3]],
  ["noisy doubles", {}, {}, 7e8 + 0.1 + 0.2, [7e8 + 0.1, 0.2], [123456789.12, 576543211.18]],
])("refunds of %s balance as they are stored", async (_, definition, extras, debit, credits, amounts) => {
  const { book } = await open(definition);
  const { _id } = await split(book, debit, credits, extras);
  for (const amount of amounts)
    expect(await sidesOf(book, await book.refund(_id, { amount }))).toEqual([amount, amount]);
  const { rows } = await book.trialBalance(extras);
  expect([rows.filter(({ balance }) => Math.abs(balance) > 1e-6), (await book.verify()).problems]).toEqual([[], []]);
  expect(await outcomeOf(book.refund(_id, { amount: 0.01 }))).toBe(EXCEEDED);
});

test("all that is left can be refunded as the ledger reports it", async () => {
  const { book, Book } = await open({}, { book: { precision: 2 } });
  const refunded = async (target, sale, amount) => sidesOf(target, await target.refund(sale._id, { amount }));
  expect(await refunded(book, await split(book, 23.7881, [23.7881]), 23.79)).toEqual([23.7881, 23.7881]);
  expect(await refunded(book, await split(book, 10.004, [10.004]), 10)).toEqual([10.004, 10.004]);

  const fine = new Book("Fine");
  const credits = [3205055.2466666666, 1373595.1057142857];
  const sale = await split(fine, credits[0] + credits[1], credits);
  await fine.refund(sale._id, { amount: 869943.56 });
  await fine.refund(sale._id, { amount: 3708706.79238095 });
  const { rows } = await fine.trialBalance();
  expect([rows.filter(({ balance }) => balance !== 0), (await fine.verify()).problems]).toEqual([[], []]);
});

test("a replacement through a model is refused if it holds an operator", async () => {
  const { book, models, journals } = await open();
  const { _id } = await split(book, 1, [1]);
  const replacing = models.Journal.collection.replaceOne({ _id }, { $set: { memo: "New" } });
  await expect(replacing).rejects.toThrow('"$set"');
  expect(await journals.countDocuments({ book: "Main" })).toBe(1);
});

test("a refund of numbers posts what was asked, also below the book's precision, or names the amount", async () => {
  const { book, Book, stored } = await open({}, { book: { precision: 2 } });
  const refunded = async (sale, amount) => sidesOf(book, await book.refund(sale._id, { amount }));
  const sale = await split(book, 100, [60, 40]);
  expect([await refunded(sale, 10.005), await refunded(sale, 0.1 + 0.2)]).toEqual([
    [10.005, 10.005],
    [0.3, 0.3],
  ]);
  expect(await refunded(sale, 100 - 10.005 - 0.3)).toEqual([89.695, 89.695]);
  expect(await refunded(await split(book, 0.04, Array(10).fill(0.004)), 0.01)).toEqual([0.01, 0.01]);
  const thirds = await split(book, 20 / 3, [20 / 3]);
  expect(await refunded(thirds, 6.67)).toEqual([20 / 3, 20 / 3]);
  expect((await book.verify()).problems).toEqual([]);

  const fine = new Book("Fine", { precision: 18 });
  const { _id } = await split(fine, 3, [2, 1]);
  const before = await stored();
  await expect(fine.refund(_id, { amount: 1 / 0.7 })).rejects.toThrow(/1\.428.*a double cannot hold/);
  expect(await stored()).toEqual(before);
});

test("any run of refunds of numbers balances, and leaves nothing", async () => {
  const { Book } = await open();
  let books = 0;
  const cents = fc.integer({ min: 1, max: 99_999 });
  const property = fc.asyncProperty(
    fc.array(cents, { minLength: 1, maxLength: 4 }),
    fc.constantFrom(1, 1e3, 1e7),
    fc.array(fc.integer({ min: 1, max: 99 }), { maxLength: 3 }),
    async (sizes, scale, percents) => {
      const book = new Book(`Book ${books++}`);
      let left = sizes.reduce((sum, size) => sum + size * scale, 0);
      const { _id } = await split(
        book,
        left / 100,
        sizes.map((size) => (size * scale) / 100),
      );
      for (const percent of [...percents, 100]) {
        const amount = Math.ceil((left * percent) / 100);
        if (amount === 0) break;
        left -= amount;
        expect(await sidesOf(book, await book.refund(_id, { amount: amount / 100 }))).toEqual([
          amount / 100,
          amount / 100,
        ]);
      }
      expect((await book.trialBalance()).rows.filter(({ balance }) => balance !== 0)).toEqual([]);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 15 * SCALE });
});

test.each([
  ["replaceOne", (Model, row) => Model.replaceOne({ _id: row._id }, row)],
  ["findOneAndReplace", (Model, row) => Model.findOneAndReplace({ _id: row._id }, row)],
  ["bulkWrite", (Model, row) => Model.bulkWrite([{ replaceOne: { filter: { _id: row._id }, replacement: row } }])],
  ["overwrite", async (Model, row) => (await Model.findById(row._id)).overwrite(row).save()],
])("a refund still counts after %s of its lines and the sale's journal with their own rows", async (_, replace) => {
  const { book, models } = await open();
  const { Transaction, Journal } = models;
  const sale = await move(book, 100).commit();
  const refund = await book.refund(sale._id, { amount: 100 });
  const { lines, ...journal } = await book.journal(sale._id);
  const sources = [
    [await Transaction.find({ _journal: refund._id }).lean(), await Journal.findById(sale._id).lean()],
    [(await book.ledger({ _journal: refund._id })).results, journal],
  ];
  for (const [index, [rows, row]] of sources.entries()) {
    for (const each of rows) await replace(Transaction, { ...each, memo: `$memo ${index}` });
    await replace(Journal, row);
    expect([
      await Transaction.countDocuments({ memo: `$memo ${index}` }),
      await outcomeOf(book.refund(sale._id, { amount: 1 })),
      await outcomeOf(book.void(sale._id)),
      (await book.verify()).problems,
    ]).toEqual([2, EXCEEDED, EXCEEDED, []]);
  }
});

test("a refund still counts after a copy of its lean lines is put back through the model", async () => {
  const { book, models } = await open();
  const sale = await move(book, 100).commit();
  await book.refund(sale._id, { amount: 100 });
  for (const Model of [models.Transaction, models.Journal]) {
    const rows = await Model.find().lean();
    await Model.deleteMany({});
    await Model.insertMany(rows);
  }
  expect([await outcomeOf(book.refund(sale._id, { amount: 1 })), await outcomeOf(book.void(sale._id))]).toEqual([
    EXCEEDED,
    EXCEEDED,
  ]);
});
