// Refunds of one account, of chosen lines and of all that is left, and the fields that a reversal replaces.
import fc from "fast-check";
import { isRepeat } from "typed-ledger";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { errorOf, netsOf, open, outcomeOf, SCALE, SEED, times, warningsOf } from "../support/ledger.js";

const sell = (book, extras) =>
  book.entry("Sale").debit("Bank", 80, extras).debit("Discounts", 20, extras).credit("Sales", 100, extras).commit();

async function sold(definition, extras) {
  const ledger = await open(definition);
  const sale = await sell(ledger.book, extras);
  const refund = async (options) => netsOf(ledger.book, await ledger.book.refund(sale._id, options));
  return { ...ledger, sale, refund };
}

test("each form gives back what it names, and refundable says what is left", async () => {
  const { book, sale, refund } = await sold();
  const [bank, discounts, sales] = sale._transactions;
  expect(await refund({ amount: 40, of: "Bank" })).toEqual({ Bank: 40, Discounts: 10, Sales: -50 });
  const chosen = [
    { account: "Bank", amount: 30 },
    { _id: sales, amount: 30 },
  ];
  expect(await refund({ lines: chosen })).toEqual({ Bank: 30, Sales: -30 });
  expect(await book.refundable(sale._id)).toEqual({
    amount: 20,
    lines: [
      { _id: bank, account: "Bank", amount: 10 },
      { _id: discounts, account: "Discounts", amount: 10 },
      { _id: sales, account: "Sales", amount: 20 },
    ],
  });
  expect(await refund({ amount: 5, of: "Sales", places: 0 })).toEqual({ Bank: 3, Discounts: 2, Sales: -5 });
  expect(await refund({ all: true })).toEqual({ Bank: 7, Discounts: 8, Sales: -15 });
  expect(await errorOf(refund({ all: true }))).toMatchObject({ name: "RefundExceededError", left: 0 });
  expect((await book.verify()).problems).toEqual([]);
});

test("what refundable gives goes back into refund, and is zero for an entry that cannot be refunded", async () => {
  const { book, sale, refund } = await sold({ amounts: "string", currencies: { USD: 2, EUR: 2 } }, { currency: "USD" });
  const part = await book.refund(sale._id, {
    lines: [
      { account: "Discounts", amount: 20 },
      { account: "Sales", amount: 20 },
    ],
  });
  const { amount, lines } = await book.refundable(sale._id);
  expect([amount, lines.map((line) => line.amount)]).toEqual(["80.00", ["80.00", "0.00", "80.00"]]);
  expect(await refund({ lines })).toEqual({ Bank: 80, Sales: -80 });

  const voided = await sell(book, { currency: "USD" });
  const reversal = await voided.void();
  const exchange = book.entry("Exchange");
  for (const currency of ["USD", "EUR"]) exchange.transfer({ debit: "Bank", credit: "Sales" }, 1, { currency });
  for (const { _id } of [part, voided, reversal, await exchange.commit()]) {
    const left = await book.refundable(_id);
    expect(new Set([left.amount, ...left.lines.map((line) => line.amount)])).toEqual(new Set(["0.00"]));
  }
  expect(await outcomeOf(book.refundable(sale._transactions[0]))).toBe("JournalNotFoundError");
});

test("an account with several lines shares its amount over them", async () => {
  const { book } = await open();
  const { _id } = await book.entry("Sale").debit("Bank", 90).credit("Sales", 60).credit("Sales", 30).commit();
  const debitsOf = async (options) =>
    (await book.journal((await book.refund(_id, options))._id)).lines.map(({ debit }) => debit);
  expect(await debitsOf({ amount: 9, of: "Sales" })).toEqual([0, 6, 3]);
  expect(await debitsOf({ lines: ["Bank", "Sales"].map((account) => ({ account, amount: 3 })) })).toEqual([0, 2, 1]);
});

test("bad input is refused by name, and stores nothing", async () => {
  const { book, sale, refund, stored } = await sold({ currencies: { USD: 2 } }, { currency: "USD" });
  const both = await book.entry("").transfer({ debit: "Bank", credit: "Bank" }, 5, { currency: "USD" }).commit();
  const before = await stored();
  const line = (account, amount = 1) => ({ account, amount });
  for (const [options, named] of [
    [{}, "amount"],
    [{ amount: 1, all: true }, "only one"],
    [{ all: true, of: "Bank" }, "Bank"],
    [{ all: "yes" }, "yes"],
    [{ amount: 1, of: "Cash" }, "Cash"],
    [{ amount: 0, of: "Bank" }, "amount 0"],
    [{ amount: 1.005, of: "Bank" }, "1.005"],
    [{ amount: 80.01, of: "Bank" }, "80.01"],
    [{ amount: 1, places: 2 }, "places"],
    [{ lines: [] }, "lines"],
    [{ lines: "Bank" }, "Bank"],
    [{ lines: [line("Bank"), line("Sales", 2)] }, "1 and 2"],
    [{ lines: [line("Bank", -1), line("Sales", -1)] }, "-1"],
    [{ lines: [line("Discounts", 21), line("Sales", 21)] }, "Discounts"],
    [{ lines: [line("Bank"), { _id: sale._transactions[0], amount: 1 }, line("Sales", 2)] }, "twice"],
    [{ lines: [{ _id: sale._id, amount: 1 }] }, String(sale._id)],
    [{ lines: [{ _id: sale._transactions[0], ...line("Sales") }] }, "Sales"],
    [{ lines: [{ acount: "Bank", amount: 1 }] }, "acount"],
    [{ all: true, extras: { currency: "USD" } }, "currency"],
    [{ all: true, extras: { debit: 1 } }, "debit"],
    [{ all: true, set: { invoice: "1" } }, "invoice"],
  ])
    expect((await errorOf(refund(options))).message, JSON.stringify(options)).toContain(named);
  expect((await errorOf(book.refund(both._id, { amount: 1, of: "Bank" }))).message).toContain("both of its sides");
  expect(await stored()).toEqual(before);
});

test("an amount over several debits warns once, and so do shares that are finer than any amount", async () => {
  const { refund } = await sold();
  expect(await warningsOf(() => refund({ amount: 8, of: "Bank" }))).toEqual([]);
  expect(await warningsOf(() => refund({ amount: 10 }).then(() => refund({ amount: 10 })))).toEqual([
    expect.stringMatching(/^REFUND_SHARED: .*"Bank" got back 8 of 10/),
  ]);
  expect(await warningsOf(() => refund({ amount: 1, of: "Bank", places: 2 }))).toEqual([]);
  expect(await warningsOf(() => refund({ amount: 1, of: "Bank" }))).toEqual([
    expect.stringMatching(/^FINE_SHARES: .*0\.25/),
  ]);
  expect((await errorOf(refund({ amount: 0.5, places: 0 }))).message).toContain("0.5");
});

test("a key tells the forms apart, and takes an amount however it is written", async () => {
  const { book, sale } = await sold();
  const refund = (options) => book.refund(sale._id, { ...options, idempotencyKey: "a" });
  const lines = [
    { account: "Bank", amount: 8 },
    { account: "Sales", amount: 8 },
  ];
  await refund({ lines });
  expect(isRepeat(await refund({ lines: [lines[1], { account: "Bank", amount: "8.00" }] }))).toBe(true);
  const others = [
    { amount: 8 },
    { amount: 8, of: "Bank" },
    { all: true },
    { lines, extras: { by: "x" } },
    { lines, places: 0 },
  ];
  for (const options of others) expect(await outcomeOf(refund(options))).toBe("IdempotencyConflictError");
});

test("refunds of every form that race from two connections give back the entry once", async () => {
  const { book, sale, uri } = await sold();
  const other = (await open({}, { uri })).book;
  const forms = [{ amount: 24, of: "Bank" }, { lines: ["Bank", "Sales"].map((account) => ({ account, amount: 25 })) }];
  const outcomes = await times(8, (index) =>
    outcomeOf([book, other][index % 2].refund(sale._id, forms[(index >> 1) % 2])),
  );
  expect(outcomes.filter((outcome) => outcome === "done")).toHaveLength(3);
  await times(2, (index) => outcomeOf([book, other][index].refund(sale._id, { all: true })));
  expect((await book.trialBalance()).rows.map(({ balance }) => balance)).toEqual([0, 0, 0]);
});

test("places holds beside lines that are finer, and those can still be refunded whole", async () => {
  const { book } = await open();
  const entry = book.entry("Sale").debit("Bank", 100);
  for (const account of ["A", "B", "C"]) entry.credit(account, 100 / 3);
  const { _id } = await entry.commit();
  expect(await netsOf(book, await book.refund(_id, { amount: 10, places: 2 }))).toEqual({
    Bank: 10,
    A: -3.34,
    B: -3.33,
    C: -3.33,
  });
  await book.refund(_id, { lines: (await book.refundable(_id)).lines });
  expect([(await book.refundable(_id)).amount, (await book.verify()).problems]).toEqual([0, []]);
});

test("an option that only looks like a newer one warns, as it did", async () => {
  const { refund } = await sold();
  expect(await warningsOf(() => refund({ all: true, extra: 1 }))).toEqual([expect.stringMatching(/^UNKNOWN_OPTION/)]);
});

describe("set and extras", () => {
  const definition = {
    transaction: {
      cents: { type: Number, set: (n) => n * 100 },
      actor: { type: String, required: true, immutable: true, lowercase: true, enum: ["buyer", "support"] },
      place: { city: String, zip: String },
    },
    journal: { order: { type: String, required: true }, ticket: Number },
    meta: z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("card"), note: z.string().trim().max(5).optional() }),
      z.object({ kind: z.literal("bank"), iban: z.string() }),
    ]),
  };
  const extras = { cents: 1, actor: "buyer", kind: "card", place: { city: "Oslo", zip: "1" } };
  const entryOf = (book) =>
    book.entry("Sale").set({ order: "A-1" }).transfer({ debit: "Bank", credit: "Sales" }, 10, extras);
  const WAYS = {
    refund: (book, id, options) => book.refund(id, { amount: 5, ...options }),
    void: (book, id, options) => book.void(id, undefined, options),
    capture: (book, id, options) => book.capture(id, options),
  };

  test.each(Object.keys(WAYS))("of a %s replace the named keys alone, checked as in a commit", async (way) => {
    const { book, stored } = await open(definition);
    const original = await (way === "capture" ? entryOf(book).hold() : entryOf(book).commit());
    const write = (options) => WAYS[way](book, original._id, options);
    const before = await stored();
    for (const [options, named] of [
      [{ extras: { actor: "robot" } }, "robot"],
      [{ extras: { actor: null } }, "actor"],
      [{ extras: { note: "too long" } }, "too long"],
      [{ extras: { iban: "x" } }, "iban"],
      [{ extras: { kind: "bank" } }, "iban"],
      [{ extras: { "place.cty": "x" } }, "cty"],
      [{ set: { ticket: "many" } }, "many"],
    ])
      expect((await errorOf(write(options))).message).toContain(named);
    expect(await stored()).toEqual(before);

    const given = { actor: "Support", note: " Late ", "place.zip": "2", memo: "Own" };
    const { _id, ticket } = await write({ set: { ticket: "7" }, extras: given, idempotencyKey: "a" });
    const { order, lines } = await book.journal(_id);
    expect([order, ticket]).toEqual(["A-1", 7]);
    const line = {
      cents: 100,
      actor: "support",
      memo: "Own",
      place: { city: "Oslo", zip: "2" },
      meta: { kind: "card", note: "Late" },
    };
    expect(lines).toMatchObject([line, line]);
    expect(
      isRepeat(
        await write({ set: { ticket: 7 }, extras: { ...given, actor: "support", note: "Late" }, idempotencyKey: "a" }),
      ),
    ).toBe(true);
    expect(await outcomeOf(write({ set: { ticket: 8 }, extras: given, idempotencyKey: "a" }))).toBe(
      "IdempotencyConflictError",
    );
    expect((await book.verify()).problems).toEqual([]);
  });

  test("clear a key that is cast to nothing, and are cast inside lists for a key", async () => {
    const cleared = (text) => text || undefined;
    const journal = { by: { type: String, set: cleared }, tags: [String] };
    const { book } = await open({ journal, meta: z.object({ note: z.string().transform(cleared) }) });
    const sale = await book
      .entry("")
      .set({ by: "buyer" })
      .transfer({ debit: "A", credit: "B" }, 1, { note: "buyer" })
      .commit();
    const write = (tag) => sale.void("", { set: { by: "", tags: [tag] }, extras: { note: "" }, idempotencyKey: "a" });
    const { by, tags, lines } = await book.journal((await write(1))._id);
    expect([by, tags, lines[0].meta, isRepeat(await write("1"))]).toEqual([undefined, ["1"], undefined, true]);
  });

  test("leave alone an old line that today's rules would refuse", async () => {
    const { book, uri } = await open(definition);
    const old = await sell((await open({}, { uri })).book, { legacy: true });
    const { _id } = await book.void(old._id, undefined, { extras: { cents: 2, note: "a" } });
    expect((await book.journal(_id)).lines[0]).toMatchObject({ cents: 200, meta: { legacy: true, note: "a" } });
    expect(await book.balance({ account: "Sales", excludeVoided: true })).toEqual({ balance: 0, notes: 0 });
  });
});

test.each([
  ["numbers", {}, {}],
  ["text amounts and a currency", { amounts: "string", currencies: { USD: 2 } }, { currency: "USD" }],
])(
  "with %s, any run of refunds balances, passes no line, and ends with every account as it was",
  { tags: "long" },
  async (_, definition, extras) => {
    const ledger = await open(definition);
    const cents = fc.array(fc.integer({ min: 1, max: 20_000 }), { minLength: 1, maxLength: 3 });
    const step = fc.record({
      form: fc.constantFrom("amount", "of", "of", "lines", "void"),
      which: fc.nat(99),
      part: fc.integer({ min: 1, max: 70 }),
    });
    let [books, refunds] = [0, 0];
    const property = fc.asyncProperty(
      cents,
      cents,
      fc.array(step, { minLength: 4, maxLength: 7 }),
      async (debits, credits, steps) => {
        const book = new ledger.Book(`Book ${books++}`);
        const entry = book.entry("Sale");
        const total = (list) => list.reduce((sum, each) => sum + each, 0);
        debits.forEach((each, index) => entry.debit(`Debit:${index % 2}`, each / 100, extras));
        credits.forEach((each, index) => entry.credit(`Credit:${index % 2}`, each / 100, extras));
        // This line is negative about half of the time.
        const { _id } = await entry.credit("Rest", (total(debits) - total(credits)) / 100, extras).commit();
        const whole = (await book.refundable(_id)).lines;
        const made = [];
        for (const { form, which, part } of steps) {
          const { amount, lines } = await book.refundable(_id);
          const partOf = (left) => Math.floor(Number(left) * part) / 100;
          const line = lines[which % lines.length];
          const least = partOf(Math.min(lines[0].amount, lines[debits.length].amount));
          const options = {
            amount: { amount: partOf(amount) },
            of: { amount: partOf(line.amount), of: line.account },
            lines: {
              lines: [
                { _id: lines[0]._id, amount: least },
                { account: "Credit:0", amount: least },
              ],
            },
          }[form];
          if (!options) await made.pop()?.void();
          if (!((options?.amount ?? options?.lines[0].amount) > 0)) continue;
          made.push(await book.refund(_id, options));
          refunds++;
          if (options.of)
            expect(Math.abs((await netsOf(book, made.at(-1)))[options.of])).toBeCloseTo(options.amount, 9);
        }
        for (const [index, { amount }] of (await book.refundable(_id)).lines.entries())
          expect(Number(amount)).toBeLessThanOrEqual(Number(whole[index].amount));
        await book.refund(_id, { all: true });
        const { rows } = await book.trialBalance(extras);
        expect(rows.map(({ balance }) => Number(balance))).toEqual(rows.map(() => 0));
        expect((await book.verify()).problems).toEqual([]);
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: 12 * SCALE, endOnFailure: true });
    expect(refunds).toBeGreaterThan(20);
  },
);
