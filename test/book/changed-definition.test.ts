// What is stored, and what is repeated, after the definition has changed.
import mongoose from "mongoose";
import { defineLedger, isRepeat } from "typed-ledger";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { errorOf, move, open, outcomeOf, warningsOf } from "../support/ledger.js";

const limited = { type: "liability", min: 0 };
const problemsIn = async ({ book }, options) => (await book.verify(options)).problems;

test("a hold on an account that the chart has lost is reported, and its capture warns", async () => {
  const before = await open({ accounts: { Cash: { type: "asset" }, "Wallets:*": limited } });
  await move(before.book, 100, { from: "Cash", to: "Wallets:1" }).commit();
  const hold = await move(before.book, 80, { from: "Wallets:1", to: "Cash" }).hold();
  const moved = { accounts: "Users:1", account_path: ["Users", "1"] };
  await before.models.Transaction.updateMany({ accounts: "Wallets:1" }, moved);
  const after = await open({ accounts: { Cash: { type: "asset" }, "Users:*": limited } }, { uri: before.uri });
  const message = `Hold ${hold._id} has a line on the undeclared account "Wallets:1"`;
  expect(await problemsIn(after)).toEqual([{ kind: "unknown-account", message: `${message}.` }]);
  expect(await warningsOf(() => after.book.capture(hold._id))).toEqual([
    expect.stringContaining(`OUTDATED_LINE: ${message}`),
  ]);
});

test.each([
  ["a currency that is gone", { EUR: 2 }, "bad-currency", 'undeclared currency "USD"'],
  ["more places than its currency has now", { USD: 1 }, "bad-amount", "more than the 1 places"],
])("a hold with %s is reported, and a copy of such a line warns", async (_, currencies, kind, text) => {
  const before = await open({ amounts: "string", currencies: { USD: 2 } });
  const entry = () => move(before.book, "1.25", { currency: "USD" });
  const [hold, sale] = [await entry().hold(), await entry().commit()];
  await before.book.release((await entry().hold())._id);
  const reopen = () => open({ amounts: "string", currencies }, { uri: before.uri });
  expect((await problemsIn(await reopen())).map((each) => [each.kind, each.message.split(" ")[0]])).toEqual([
    [kind, "Journal"],
    [kind, "Hold"],
  ]);
  for (const write of [({ book }) => book.capture(hold._id), ({ book }) => book.void(sale._id)])
    expect(await warningsOf(async () => write(await reopen()))).toEqual([expect.stringContaining(text)]);
});

test("look-alike accounts are reported until their terms and holds are renamed too", async () => {
  const ledger = await open({ accounts: { Cash: { type: "asset" }, "Wallets:*": limited } });
  const { book, models, db } = ledger;
  const [right, wrong] = ["Wallets:a", "Wallets:a "];
  for (const to of [right, wrong]) await move(book, 50, { from: "Cash", to }).commit();
  const hold = await book.entry("Order").draw([wrong], 30).credit("Cash", 30).hold();
  await book.setAccount(wrong, { status: "frozen", max: 500 });
  const kinds = async () => (await problemsIn(ledger, { except: ["limit-exceeded"] })).map(({ kind }) => kind);

  await models.Transaction.updateMany({ accounts: wrong }, { accounts: right, account_path: right.split(":") });
  expect(await kinds()).toEqual(["lookalike-accounts"]);
  const renamed = { "lines.0.accounts": right, "lines.0.account_path": right.split(":"), draws: [[right]] };
  await db.collection("medici_holds").updateOne({ _id: hold._id }, { $set: renamed });
  expect(await kinds()).toEqual(["lookalike-accounts"]);
  await book.setAccount(right, { status: "frozen", max: 500 });
  await book.setAccount(wrong, { status: "open", max: null });

  expect([await problemsIn(ledger), await book.available({ account: right })]).toEqual([
    [],
    { posted: 100, held: 30, available: 70 },
  ]);
  expect(await outcomeOf(book.capture(hold._id))).toBe("AccountStatusError");
});

test.each([
  ["Number", "String", 17, "17"],
  ["String", "Number", "17", 17],
  ["Boolean", "String", true, "true"],
  ["Number", "Boolean", 1, true],
  ["Boolean", "Number", true, 1],
  ["BigInt", "String", 9007199254740993n, "9007199254740993"],
  ["UUID", "String", "3b241101-e2bb-4255-8caf-4136c566a962", "3b241101-e2bb-4255-8caf-4136c566a962"],
  ["String", "Date", "2026-01-05", new Date("2026-01-05")],
  ["ObjectId", "String", "6b2d336044cd331a196ba952", "6b2d336044cd331a196ba952"],
])("after a field goes from %s to %s, a group and a query for its key agree", async (from, to, old, value) => {
  const definitionOf = (type) => ({ transaction: { ref: type }, journal: { ref: type } });
  const write = ({ book }, amount, ref) => move(book, amount, { ref }).set({ ref });
  const before = await open(definitionOf(from));
  await write(before, 50, old).commit();
  await write(before, 1, old).hold();
  const { book } = await open(definitionOf(to), { uri: before.uri });
  await write({ book }, 20, value).commit();
  const account = "Income";
  for (const key of ["ref", "_journal.ref"]) {
    expect(await book.balances({ account }, { by: [key] })).toMatchObject([{ key: { [key]: value }, balance: 70 }]);
    const sums = [value, { $ne: value }].map((condition) => book.balance({ account, [key]: condition }));
    expect((await Promise.all(sums)).map(({ balance }) => balance)).toEqual([70, 0]);
  }
  const pages = [await book.journals({ ref: value }, { limit: 9 }), await book.holds({ ref: value }, { limit: 9 })];
  expect(pages.map(({ results }) => results.length)).toEqual([2, 1]);
});

test("verify warns of a stored field that the definition has lost", async () => {
  const before = await open({ transaction: { note: String }, journal: { ref: String } });
  await move(before.book, 1, { note: "a" }).commit();
  await move(before.book).set({ ref: "a" }).hold();
  const { book } = await open({ transaction: { remark: String } }, { uri: before.uri });
  expect(await warningsOf(() => before.book.verify({ fields: true }))).toEqual([]);
  expect(await warningsOf(() => book.verify({ fields: true }))).toEqual([
    expect.stringMatching(/^UNDECLARED_FIELD: Stored lines have the field "note"/),
    expect.stringMatching(/^UNDECLARED_FIELD: Stored journals have the field "ref"/),
  ]);
});

test.each([
  ["Number", "17.50", [17.5]],
  ["Date", "2026-01-05T11:00:00+01:00", [new Date("2026-01-05T10:00:00Z")]],
  ["Int32", "17", ["17"]],
])("a %s field that holds %j has its group as released, with a warning and a problem", async (type, ref, keys) => {
  const before = await open({ transaction: { ref: String } });
  await move(before.book, 5, { ref }).commit();
  const after = await open({ transaction: { ref: type } }, { uri: before.uri });
  const groups = () => after.book.balances({ account: "Income" }, { by: ["ref"] });
  expect(await warningsOf(groups)).toEqual([expect.stringMatching(/^GROUP_KEY: "ref" is stored as/)]);
  expect((await groups()).map(({ key }) => key.ref)).toEqual(keys);
  expect(await problemsIn(after, { fields: true })).toMatchObject([{ kind: "field-mismatch", field: "ref" }]);
});

test("each verify warns of a nested field or a meta key that was renamed, or has become a field", async () => {
  const optional = z.string().optional();
  const before = await open({ transaction: { p: { a: String } }, meta: z.object({ note: optional, tag: optional }) });
  await move(before.book, 1, { p: { a: "x" }, note: "a", tag: "b" }).commit();
  const definition = { transaction: { p: { b: String }, tag: String }, meta: z.object({ remark: optional }) };
  const { book } = await open(definition, { uri: before.uri });
  const warned = async (of) => (await warningsOf(() => of.verify({ fields: true }))).map((each) => each.split('"')[1]);
  const paths = ["p.a", "meta.note", "meta.tag"];
  expect([await warned(before.book), await warned(book), await warned(book)]).toEqual([[], paths, paths]);
});

test("a repeat with a local time is found under a stricter rule", async () => {
  const definitionOf = (values) => ({
    timeZone: "Europe/Berlin",
    transaction: { due: Date, channel: { type: String, enum: values } },
  });
  const write = ({ book }) =>
    move(book, 5, { due: "2026-01-05T10:00", channel: "fax" }).commit({ idempotencyKey: "a" });
  const before = await open(definitionOf(["web", "fax"]));
  await write(before);
  expect(isRepeat(await write(await open(definitionOf(["web"]), { uri: before.uri })))).toBe(true);
});

test("a write with a key that is not valid says so without a connection", async () => {
  const { Book } = defineLedger({ connection: mongoose.createConnection(), transaction: { size: Number } });
  expect(await outcomeOf(move(new Book("Main"), 5, { size: "x" }).commit({ idempotencyKey: "a" }))).toBe(
    "TransactionError",
  );
});

test("verify warns if a commitAll with an older key has lost an entry, and reports a key without ids", async () => {
  const ledger = await open();
  const { book, Book, commitAll, lines, journals, db } = ledger;
  await commitAll([move(book), move(new Book("Other"))], { idempotencyKey: "a" });
  const [, { _id }] = await commitAll([move(book), move(book)], { idempotencyKey: "b" });
  await db.collection("medici_keys").updateMany({}, { $unset: { own: 1 } });
  expect(await warningsOf(() => book.verify())).toEqual([]);
  await Promise.all([journals.deleteOne({ _id }), lines.deleteMany({ _journal: _id })]);
  expect(await warningsOf(() => book.verify())).toEqual([expect.stringMatching(`^ORPHAN_KEY: .*"b" stored ${_id}`)]);
  await db.collection("medici_keys").updateOne({ _id: '["Main","b"]' }, { $unset: { ids: 1 } });
  expect(await problemsIn(ledger)).toMatchObject([{ kind: "orphan-key" }]);
});

describe.each([
  ["a field", (values) => ({ transaction: { channel: { type: String, enum: values }, size: Number } })],
  ["a zod field", (values) => ({ transaction: { channel: z.enum(values), size: Number } })],
  ["a meta key", (values) => ({ transaction: { size: Number }, meta: z.object({ channel: z.enum(values) }) })],
])("after the enum of %s has become stricter,", (_, definitionOf) => {
  const entry = ({ book }, amount = 5) => move(book, amount, { channel: "fax", size: "3" });

  test.each([
    ["commit", (ledger, options, amount) => entry(ledger, amount).commit(options)],
    ["hold", (ledger, options, amount) => entry(ledger, amount).hold(options)],
    ["commitAll", async (ledger, options, amount) => (await ledger.commitAll([entry(ledger, amount)], options))[0]],
  ])("a repeated %s finds what it stored, and any other is not valid", async (_, write) => {
    const before = await open(definitionOf(["web", "fax"]));
    const { _id } = await write(before, { idempotencyKey: "a" });
    const after = await open(definitionOf(["web"]), { uri: before.uri });
    const stored = await after.stored();
    const repeats = [
      await write(after, { idempotencyKey: "a" }),
      await after.mongoTransaction((session) => write(after, { idempotencyKey: "a", session })),
    ];
    expect(repeats.map((each) => [each._id, isRepeat(each)])).toEqual(Array(2).fill([_id, true]));
    for (const [idempotencyKey, amount] of [["a", 6], ["b"], []])
      expect((await errorOf(write(after, { idempotencyKey }, amount))).issues[0].path).toEqual(["channel"]);
    expect(await after.stored()).toEqual(stored);
  });

  test("so does a repeated refund that replaced it", async () => {
    const before = await open(definitionOf(["web", "fax"]));
    const sale = await move(before.book, 5, { channel: "web" }).commit();
    const refund = ({ book }, idempotencyKey) =>
      book.refund(sale._id, { amount: 1, extras: { channel: "fax" }, idempotencyKey });
    const { _id } = await refund(before, "a");
    const after = await open(definitionOf(["web"]), { uri: before.uri });
    expect([(await refund(after, "a"))._id, await outcomeOf(refund(after, "b"))]).toEqual([_id, "TransactionError"]);
  });
});

test("a key whose entry or hold was deleted is reported, until the key is deleted too", async () => {
  const ledger = await open();
  const { book, Book, commitAll, lines, journals, db } = ledger;
  const commit = () => move(book).commit({ idempotencyKey: "one" });
  const deleted = [
    await commit(),
    (await commitAll([move(book), move(book)], { idempotencyKey: "two" }))[1],
    (await commitAll([move(book), move(new Book("Other"))], { idempotencyKey: "of two books" }))[1],
  ].map(({ _id }) => _id);
  await move(book).hold({ idempotencyKey: "held" });
  expect(await problemsIn(ledger)).toEqual([]);
  await Promise.all([journals.deleteMany({ _id: { $in: deleted } }), lines.deleteMany({ _journal: { $in: deleted } })]);
  await db.collection("medici_holds").deleteMany({});
  const keysOf = (problems) => problems.map(({ kind, message }) => `${kind} ${message.split('"')[1]}`);
  expect(keysOf(await problemsIn(ledger))).toEqual(["orphan-key held", "orphan-key one", "orphan-key two"]);
  expect(keysOf(await problemsIn({ book: new Book("Other") }))).toEqual(["orphan-key of two books"]);
  await db.collection("medici_keys").deleteMany({ _id: /"(one|two|held)"/ });
  expect([isRepeat(await commit()), await problemsIn(ledger)]).toEqual([false, []]);
});

test("a valuation takes a rate of 0, and needs none for a currency whose figures are zero", async () => {
  const accounts = { "Assets:Cash": { type: "asset" }, Income: { type: "income" } };
  const { book } = await open({ accounts, currencies: { EUR: 2, USD: 2, HRK: 2 } });
  for (const currency of ["EUR", "USD"]) await move(book, 10, { currency }).commit();
  await (await move(book, 70, { currency: "HRK" }).commit()).void();
  const value = { currency: "EUR", rates: { USD: 0 } };
  expect((await book.balanceSheet({}, { value })).assets.total).toBe(10);
  expect((await book.incomeStatement({}, { value })).netIncome).toBe(10);
  expect((await book.trialBalance({ excludeVoided: true }, { value })).debit).toBe(10);
  // Its debits and credits are not zero.
  expect((await errorOf(book.trialBalance({}, { value }))).message).toContain('"HRK"');
});
