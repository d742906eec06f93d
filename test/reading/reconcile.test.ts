import { expect, test } from "vitest";
import { errorOf, move, open } from "../support/ledger.js";

const definition = {
  amounts: "string",
  currencies: { USD: 2 },
  journal: { charge: String },
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income" } },
};
const query = { account: "Assets:Cash", currency: "USD" };
const by = { by: "_journal.charge" };

test("both sides are summed by reference, and the differences add up", async () => {
  const { book } = await open(definition);
  const charge = (reference, amount) => move(book, amount, { currency: "USD" }).set({ charge: reference }).commit();
  await book.refund((await charge("same", "100"))._id, { amount: "3.20" });
  await (await charge("voided", 7)).void();
  for (const [reference, amount] of [
    ["other", 10],
    ["ours", 4],
    [undefined, 1],
    ["12", 2],
  ])
    await charge(reference, amount);
  async function* records() {
    yield* [
      ["same", "100.00"],
      ["same", -3.2],
      ["other", "10.01"],
      ["theirs", 5],
      ["cancelled", 0],
      [12, 2],
    ].map(([reference, amount]) => ({ reference, amount }));
  }
  const expected = {
    matched: 4,
    differences: [
      { reference: null, ours: "1.00", theirs: null },
      { reference: "other", ours: "10.00", theirs: "10.01" },
      { reference: "ours", ours: "4.00", theirs: null },
      { reference: "theirs", ours: null, theirs: "5.00" },
    ],
    ours: "113.80",
    theirs: "113.81",
  };
  expect(await book.reconcile(query, records(), by)).toEqual(expected);
  expect((await book.reconcile({ ...query, excludeVoided: true }, records(), by)).differences).toEqual(
    expected.differences,
  );
});

test("references of lines are compared as text, and sums of doubles as a balance shows them", async () => {
  const { book } = await open();
  await move(book, 0.1 + 0.2, { order: 5 }).commit();
  await move(book, 1, { order: "5" }).commit();
  const found = await book.reconcile({ account: "Income" }, new Set([{ reference: "5", amount: 1.3 }]), {
    by: "order",
  });
  expect(found).toEqual({ matched: 1, differences: [], ours: 1.3, theirs: 1.3 });
});

test("a bad record is refused with its position", async () => {
  const { book } = await open(definition);
  const good = { reference: "a", amount: 1 };
  for (const [args, named] of [
    [[query, [good, { reference: "b", amount: "1,50" }], by], 'records[1].amount "1,50": expected'],
    [[query, [good, good, { reference: "b", amount: "1.005" }], by], 'records[2].amount "1.005": it has more'],
    [[query, [{ amount: 1 }], by], "records[0].reference"],
    [[query, ["a"], by], "records[0]"],
    [[query, "a,1", by], "records"],
    [[{ currency: "USD" }, [], by], "account"],
    [[query, []], "by"],
  ])
    expect((await errorOf(book.reconcile(...args))).message).toContain(named);
});

test("a double agrees with itself, hidden voids are no references, and an unsafe number is refused", async () => {
  const { book } = await open();
  await move(book, 100 / 3, { ref: "third" }).commit();
  for (const ref of ["gone", "listed"]) await (await move(book, 5, { ref }).commit()).void();
  const query = { account: "Income", excludeVoided: true };
  const records = [
    { reference: "third", amount: 100 / 3 },
    { reference: "listed", amount: 5 },
  ];
  expect(await book.reconcile(query, records, { by: "ref" })).toEqual({
    matched: 1,
    differences: [{ reference: "listed", ours: null, theirs: 5 }],
    ours: 33.33333333,
    theirs: 38.33333333,
  });
  await expect(book.reconcile(query, [{ reference: 2 ** 60, amount: 1 }], { by: "ref" })).rejects.toThrow(
    "records[0].reference",
  );
});
