// Every cure in `docs/verify.md`: damage a book, see the problem, follow the cure, and see a sound book.
import { readFileSync } from "node:fs";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { ADVICE } from "../../src/presenting/advice.js";
import { backUp, fill, move, open } from "../support/ledger.js";

const VOID = { $set: { voided: true, void_reason: "Why" } };
const UNVOID = { $unset: { voided: "", void_reason: "" } };
const chart = (income) => ({ accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income", ...income } } });
const BACK = { from: "Income", to: "Assets:Cash" };
const TAGGED = { transaction: { tags: [String] } };
const SOLD = new Date("2025-01-15");

const setLine = ({ lines, _id }, $set) => lines.updateOne({ _journal: _id, credit: { $ne: 0 } }, { $set });
const flagLines = ({ lines, _id }, update) => lines.updateMany({ _journal: _id }, update);
const flagJournal = ({ journals, _id }, update) => journals.updateOne({ _id }, update);
const flagAll = (sale, update) => Promise.all([flagJournal(sale, update), flagLines(sale, update)]);
const named = (account) => ({ accounts: account, account_path: account.split(":") });
const bookOf = ({ connection }, definition) => new (defineLedger({ connection, ...definition }).Book)("Main");

/** Refunds 4, and then voids the sale as Medici or the first release would. */
async function refundAndVoid(sale) {
  const refund = await sale.book.refund(sale._id, { amount: 4 });
  await sale.journals.updateOne({ _id: sale._id }, { $unset: { _refunds: "" } });
  return { refund, reversal: await sale.book.void(sale._id) };
}

async function closeTwoMonthsAndEdit(sale) {
  await sale.book.close("2025-01-31");
  await sale.book.close("2025-02-28");
  await setLine(sale, { memo: "Edited" });
}

async function deleteKeyed({ book, lines, journals, restore }) {
  await move(book).commit({ idempotencyKey: "a" });
  const withEntry = await backUp(lines, journals);
  await restore();
  return withEntry;
}

/**
 * Each book starts with one sale of 10. `damage` and `cure` are given the ledger with the sale's `_id`, and `restore`,
 * which puts back a backup from before the damage. Either may set `book` or `options` there, for `verify` to go by.
 * `income` is the balance that the cure must leave.
 */
const CURES = [
  [
    "orphan-lines",
    "delete the lines",
    { income: 0, damage: ({ journals }) => journals.deleteMany({}), cure: ({ lines }) => lines.deleteMany({}) },
  ],
  [
    "orphan-lines",
    "insert the journal",
    {
      damage: ({ journals }) => journals.deleteMany({}),
      cure: async ({ journals, lines, _id }) =>
        journals.insertOne({ _id, book: "Main", datetime: SOLD, _transactions: await lines.distinct("_id") }),
    },
  ],
  ["missing-lines", "restore them", { damage: ({ lines }) => lines.deleteOne({}), cure: ({ restore }) => restore() }],
  [
    "missing-lines",
    "enter it again",
    {
      damage: ({ lines }) => lines.deleteOne({}),
      async cure({ book, lines, journals, _id }) {
        await lines.deleteMany({ _journal: _id });
        await journals.deleteOne({ _id });
        await move(book, 10).commit();
      },
    },
  ],
  [
    "extra-lines",
    "delete the copies",
    {
      damage: async ({ lines }) => lines.insertMany(await lines.find({}, { projection: { _id: 0 } }).toArray()),
      cure: ({ lines }, { insertedIds }) => lines.deleteMany({ _id: { $in: Object.values(insertedIds) } }),
    },
  ],
  [
    "extra-lines",
    "list them",
    {
      damage: (sale) => flagJournal(sale, { $pop: { _transactions: 1 } }),
      cure: async (sale) =>
        flagJournal(sale, { $addToSet: { _transactions: { $each: await sale.lines.distinct("_id") } } }),
    },
  ],
  [
    "unbalanced",
    "correct the amount",
    { damage: (sale) => setLine(sale, { credit: 1 }), cure: (sale) => setLine(sale, { credit: 10 }) },
  ],
  [
    "unbalanced",
    "give the precision",
    {
      damage: (sale) => setLine(sale, { credit: 10.001 }),
      cure: (sale) => (sale.book = new sale.Book("Main", { precision: 2 })),
    },
  ],
  [
    "void-not-reversed",
    "void it again",
    {
      income: 0,
      damage: (sale) => flagAll(sale, VOID),
      async cure(sale, _, { message }) {
        expect(message).toContain("no entry reverses it");
        await flagAll(sale, UNVOID);
        await sale.book.void(sale._id);
      },
    },
  ],
  [
    "void-not-reversed",
    "match the reversal to an edited account",
    {
      income: 0,
      async damage(sale) {
        const reversal = await sale.book.void(sale._id);
        await setLine(sale, named("Income:Web"));
        return reversal;
      },
      async cure({ lines }, reversal, { message }) {
        expect(message).toContain(`${reversal._id}, which may be its reversal`);
        await lines.updateOne({ _journal: reversal._id, accounts: "Income" }, { $set: named("Income:Web") });
      },
    },
  ],
  [
    "void-reversed-twice",
    "void one reversal",
    {
      income: 0,
      async damage(sale) {
        await sale.book.void(sale._id);
        await flagJournal(sale, UNVOID);
        return sale.book.void(sale._id);
      },
      async cure({ book, lines }, second) {
        await book.void(second._id);
        await lines.updateMany({ _journal: second._id }, { $unset: { _original_journal: "" } });
      },
    },
  ],
  [
    "void-flags-differ",
    "set the flags",
    {
      income: 0,
      damage: (sale) => sale.book.void(sale._id, "Why").then(() => flagLines(sale, UNVOID)),
      cure: (sale) => flagAll(sale, VOID),
    },
  ],
  [
    "void-flags-differ",
    "unset the flags",
    { damage: (sale) => flagLines(sale, VOID), cure: (sale) => flagAll(sale, UNVOID) },
  ],
  [
    "account-mismatch",
    "set the path",
    {
      damage: (sale) => setLine(sale, { accounts: "Income:Web" }),
      cure: (sale) => setLine(sale, { account_path: ["Income", "Web"] }),
    },
  ],
  [
    "date-mismatch",
    "redate the whole entry",
    {
      damage: (sale) => setLine(sale, { datetime: new Date("2025-02-15") }),
      cure: (sale) => flagAll(sale, { $set: { datetime: new Date("2025-02-15") } }),
    },
  ],
  [
    "date-mismatch",
    "give a sealed entry's journal its date back",
    {
      definition: { closing: true },
      damage: (sale) => sale.book.close("2025-01-31").then(() => flagJournal(sale, { $set: { datetime: new Date() } })),
      cure: (sale) => flagAll(sale, { $set: { datetime: SOLD } }),
    },
  ],
  [
    "bad-amount",
    "store a number",
    { damage: (sale) => setLine(sale, { credit: "ten" }), cure: (sale) => setLine(sale, { credit: 10 }) },
  ],
  [
    "bad-date",
    "store a date",
    { damage: (sale) => setLine(sale, { datetime: "2025-01-15" }), cure: (sale) => setLine(sale, { datetime: SOLD }) },
  ],
  [
    "bad-currency",
    "set it",
    {
      damage: (sale) =>
        Object.assign(sale, { book: bookOf(sale, { currencies: { USD: 2 } }), query: { currency: "USD" } }),
      cure: (sale) => flagLines(sale, { $set: { currency: "USD" } }),
    },
  ],
  [
    "unknown-account",
    "declare it",
    {
      damage: (sale) => (sale.book = bookOf(sale, { accounts: { Income: { type: "income" } } })),
      cure: (sale) => (sale.book = bookOf(sale, chart())),
    },
  ],
  [
    "lookalike-accounts",
    "spell them alike",
    {
      income: 11,
      damage: (sale) =>
        move(sale.book)
          .commit()
          .then(() => setLine(sale, named("Income "))),
      cure: (sale) => setLine(sale, named("Income")),
    },
  ],
  [
    "refund-exceeded",
    "void the refund",
    { income: 0, damage: refundAndVoid, cure: ({ book }, { refund }) => book.void(refund._id) },
  ],
  [
    "refund-exceeded",
    "void the reversal",
    { income: 6, damage: refundAndVoid, cure: ({ book }, { reversal }) => book.void(reversal._id) },
  ],
  [
    "refund-unmarked",
    "mark its lines",
    {
      income: 6,
      async damage({ book, lines, _id }) {
        await book.refund(_id, { amount: 4 });
        await lines.updateMany({}, { $unset: { _refunded_line: "" } });
      },
      async cure({ lines, _id }) {
        for (const line of await lines.find({ _journal: _id }).toArray())
          await lines.updateOne(
            { _original_journal: _id, accounts: line.accounts },
            { $set: { _refunded_line: line._id } },
          );
      },
    },
  ],
  [
    "closed-account",
    "empty it",
    {
      definition: chart({ controlled: true }),
      income: 0,
      async damage(sale) {
        await move(sale.book, 10, BACK).commit();
        await sale.book.setAccount("Income", { status: "closed" });
        await move(bookOf(sale), 3).commit();
        return move(bookOf(sale), 1).hold();
      },
      async cure({ book }, hold) {
        await book.setAccount("Income", { status: "open" });
        await move(book, 3, BACK).commit();
        await book.release(hold._id);
        await book.setAccount("Income", { status: "closed" });
      },
    },
  ],
  [
    "unenforced-terms",
    "control the account, and clear the terms",
    {
      definition: chart({ min: 0 }),
      async damage(sale) {
        await sale.book.setAccount("Income", { status: "frozen", max: 50 });
        sale.book = bookOf(sale, chart());
      },
      async cure(sale) {
        const controlled = bookOf(sale, chart({ controlled: true }));
        expect((await controlled.verify()).problems).toEqual([]);
        await controlled.setAccount("Income", { status: "open", max: null });
      },
    },
  ],
  [
    "broken-seal",
    "restore the lines",
    { definition: { closing: true }, damage: closeTwoMonthsAndEdit, cure: ({ restore }) => restore() },
  ],
  [
    "broken-seal",
    "restore the closings",
    {
      definition: { closing: true },
      async damage(sale) {
        sale.options = { seals: [(await sale.book.close("2025-01-31")).seal] };
        const restore = await backUp(sale.db.collection("medici_closings"));
        await sale.db.collection("medici_closings").deleteMany({});
        return restore;
      },
      cure: (_, restore) => restore(),
    },
  ],
  [
    "broken-seal",
    "reopen and close again",
    {
      definition: { closing: true },
      damage: closeTwoMonthsAndEdit,
      async cure({ book }) {
        for (const month of ["February", "January"]) await book.reopen(`A memo was corrected in or before ${month}`);
        for (const through of ["2025-01-31", "2025-02-28"]) await book.close(through);
      },
    },
  ],
  [
    "reopened-seal",
    "keep the new seal",
    {
      definition: { closing: true },
      income: 11,
      async damage(sale) {
        sale.options = { seals: [(await sale.book.close("2025-01-31")).seal] };
        await sale.book.reopen("A late invoice");
        await move(sale.book, 1, { date: SOLD }).commit();
        return sale.book.close("2025-01-31");
      },
      cure: (sale, { seal }) => (sale.options = { seals: [seal] }),
    },
  ],
  [
    "limit-exceeded",
    "post an entry",
    {
      definition: chart({ min: 0, atEveryDate: true }),
      income: 0,
      damage: ({ book }) => move(book, 15, BACK).commit({ ignoreLimits: true }),
      cure: ({ book }) => move(book, 5).commit(),
    },
  ],
  [
    "limit-exceeded",
    "release a hold",
    {
      definition: chart({ min: 0 }),
      damage: (sale) => move(bookOf(sale), 15, BACK).hold(),
      cure: ({ book }, hold) => book.release(hold._id),
    },
  ],
  [
    "bad-hold",
    "restore the hold",
    {
      async damage({ book, db }) {
        await move(book).hold();
        const restore = await backUp(db.collection("medici_holds"));
        await db.collection("medici_holds").updateOne({}, { $set: { "lines.0.debit": 2 } });
        return restore;
      },
      cure: (_, restore) => restore(),
    },
  ],
  [
    "bad-hold",
    "restore its capture",
    {
      income: 11,
      async damage({ book, lines, journals, restore }) {
        await book.capture((await move(book).hold())._id);
        const withCapture = await backUp(lines, journals);
        await restore();
        return withCapture;
      },
      cure: (_, restore) => restore(),
    },
  ],
  ["orphan-key", "restore the entry", { income: 11, damage: deleteKeyed, cure: (_, restore) => restore() }],
  [
    "orphan-key",
    "delete the key",
    { damage: deleteKeyed, cure: ({ db }) => db.collection("medici_keys").deleteOne({ _id: '["Main","a"]' }) },
  ],
  [
    "field-mismatch",
    "name it in addedLater",
    {
      damage: (sale) => Object.assign(sale, { options: { fields: true }, book: bookOf(sale, TAGGED) }),
      cure: (sale) => (sale.book = bookOf(sale, { ...TAGGED, addedLater: ["tags"] })),
    },
  ],
  [
    "field-mismatch",
    "correct the stored values",
    {
      damage: (sale) => Object.assign(sale, { options: { fields: true }, book: bookOf(sale, TAGGED) }),
      cure: (sale) => flagLines(sale, { $set: { tags: [] } }),
    },
  ],
  [
    "wrong-totals",
    "rebuild",
    {
      income: 30,
      damage: (sale) =>
        fill(sale, 10).then(() => sale.lines.updateMany({ _journal: sale._id }, { $mul: { credit: 2, debit: 2 } })),
      cure: ({ book }) => book.rebuild(),
    },
  ],
  [
    "more-problems",
    "fix these, and verify again",
    {
      async damage(sale) {
        sale.options = { maxProblems: 1 };
        await setLine(sale, { account_path: [], timestamp: 0 });
      },
      async cure(sale) {
        await setLine(sale, named("Income"));
        expect((await sale.book.verify(sale.options)).problems).toMatchObject([{ kind: "bad-date" }]);
        await setLine(sale, { timestamp: SOLD });
      },
    },
  ],
];

test.each(CURES)("%s: %s", async (kind, _, { definition, income = 10, damage, cure }) => {
  const ledger = await open(definition);
  const { _id } = await move(ledger.book, 10, { date: SOLD }).commit();
  const sale = { ...ledger, _id, restore: await backUp(ledger.lines, ledger.journals) };
  const problems = async () => (await sale.book.verify(sale.options)).problems;
  const damaged = await damage(sale);
  const problem = (await problems()).find((each) => each.kind === kind);
  expect(problem).toBeDefined();
  await cure(sale, damaged, problem);
  expect([await problems(), (await sale.book.balance({ account: "Income", ...sale.query })).balance]).toEqual([
    [],
    income,
  ]);
});

test("the page, the advice of the command and these tests have the same cures", () => {
  const rows = [...readFileSync("docs/verify.md", "utf8").matchAll(/^\| `([a-z-]+)` *\|.*\| (.*?) *\|$/gm)];
  const plain = (text) => text.replace(/\[(.*?)\]\(.*?\)/g, "$1").replaceAll("`", "");
  expect(Object.fromEntries(rows.map(([, kind, cure]) => [kind, plain(cure)]))).toEqual(ADVICE);
  expect([...new Set(CURES.map(([kind]) => kind))]).toEqual(Object.keys(ADVICE));
});
