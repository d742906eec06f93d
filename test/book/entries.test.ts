import dayjs from "dayjs";
import { DateTime } from "luxon";
import moment from "moment";
import { Types } from "mongoose";
import {
  BookConstructorError,
  ConsistencyError,
  Entry,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
  MediciError,
  TransactionError,
} from "typed-ledger";
import { describe, expect, test } from "vitest";
import { errorOf, move, open, times, SERVERS } from "../support/ledger.js";

describe.each(["replicaSet", "standalone"])("on a %s", (kind) => {
  const start = (definition) => open(definition, { server: SERVERS[kind] });

  test("a commit stores a journal and its lines, and nothing else", async () => {
    const { book, lines, journals } = await start();
    const date = new Date("2026-01-02T03:04:05.678Z");
    const entry = book
      .entry("Sale", date)
      .debit("Assets:Cash", "10.5")
      .credit(["Income"], 10.5, { client: "Acme", memo: "Own", timestamp: new Date(0), meta: { a: 1 } });
    const journal = await entry.write();
    const shared = { _journal: journal._id, book: "Main", datetime: date, timestamp: entry.timestamp };
    expect(await lines.find().toArray()).toStrictEqual([
      {
        ...shared,
        _id: journal._transactions[0],
        accounts: "Assets:Cash",
        account_path: ["Assets", "Cash"],
        credit: 0,
        debit: 10.5,
        memo: "Sale",
      },
      {
        ...shared,
        _id: journal._transactions[1],
        accounts: "Income",
        account_path: ["Income"],
        credit: 10.5,
        debit: 0,
        memo: "Own",
        meta: { client: "Acme", a: 1 },
      },
    ]);
    expect(await journals.find().toArray()).toStrictEqual([journal.toObject()]);
    expect(Object.keys(journal).sort()).toEqual(["_id", "_transactions", "book", "datetime", "memo"]);
    expect(entry.journal._transactions).toEqual(journal._transactions);
    expect(entry.transactions).toMatchObject([{ debit: 10.5 }, { meta: { client: "Acme" } }]);
    expect(await book.balance({ account: "Assets" })).toStrictEqual({ balance: -10.5, notes: 1 });
    expect(await book.balance({ account: "Nothing" })).toStrictEqual({ balance: 0, notes: 0 });
    expect(await book.listAccounts()).toEqual(["Assets", "Assets:Cash", "Income"]);
  });

  test("each journal lists its own lines in order, in large entries and in groups", async () => {
    const { book, lines } = await start();
    const entries = Array.from({ length: 9 }, (_, size) => {
      const entry = book.entry(`Entry ${size}`).debit("Assets", 3 * size);
      for (let line = 0; line < 3 * size; line++) entry.credit(`Income:${line}`, 1);
      return entry;
    });
    for (const journal of await Promise.all(entries.reverse().map((entry) => entry.commit()))) {
      const own = await lines.find({ _journal: journal._id }).toArray();
      expect(journal._transactions).toEqual(own.map((line) => line._id));
      expect(own[0].accounts).toBe("Assets");
    }
  });

  test("an entry is stored once, however often it is committed", async () => {
    const { book, stored } = await start();
    const entry = move(book);
    const journals = [...(await times(3, () => entry.commit())), await entry.commit()];
    for (const journal of journals) expect(journal).toEqual(journals[0]);
    await expect(entry.debit("A", 1).credit("B", 1).commit()).rejects.toThrow(/stored with 2 lines/);
    expect(await stored()).toEqual([1, 2]);
  });

  test("a void flags the entry and reverses every line, zero and negative ones too", async () => {
    const { book, journals } = await start({ transaction: { channel: String }, journal: { invoice: String } });
    const original = await book
      .entry("Sale", 5)
      .set({ invoice: "7" })
      .debit("A", -2, { channel: "web", client: "Acme" })
      .credit("B", -2)
      .credit("C", 0)
      .commit();
    const reversal = await original.void();
    expect(reversal).toMatchObject({ memo: "[VOID] Sale", invoice: "7" });
    expect(reversal._original_journal).toEqual(original._id);
    expect(await journals.findOne({ _id: original._id })).toMatchObject({ voided: true, void_reason: "[VOID] Sale" });
    expect((await book.ledger({ _journal: original._id })).results.map((line) => line.voided)).toEqual([
      true,
      true,
      true,
    ]);
    expect((await book.ledger({ _journal: reversal._id })).results).toMatchObject([
      {
        accounts: "A",
        credit: -2,
        debit: 0,
        channel: "web",
        meta: { client: "Acme" },
        _original_journal: original._id,
      },
      { accounts: "B", credit: 0, debit: -2 },
      { accounts: "C", credit: 0, debit: 0 },
    ]);
    const unvoid = await book.void(String(reversal._id), undefined, {}, true);
    const revoid = await unvoid.void();
    expect([unvoid.memo, revoid.memo, (await revoid.void()).memo]).toEqual([
      "[UNVOID] Sale",
      "[REVOID] Sale",
      "[UNVOID] Sale",
    ]);
    expect(unvoid.datetime).toEqual(reversal.datetime);
  });

  test("of many voids at once, one wins", async () => {
    const { book, stored } = await start();
    const journal = await move(book).commit();
    const outcomes = await times(6, (index) => journal.void(`Reason ${index}`).catch((error) => error));
    expect(outcomes.filter((each) => each instanceof JournalAlreadyVoidedError)).toHaveLength(5);
    expect(await stored()).toEqual([2, 4]);
    expect((await book.verify()).problems).toEqual([]);
  });

  test("a void that cannot go ahead changes nothing", async () => {
    const { book, Book, lines, journals } = await start();
    const journal = await move(book).commit();
    expect(await errorOf(new Book("Other").void(journal._id))).toMatchObject({
      name: "JournalNotFoundError",
      code: 403,
      journal: String(journal._id),
    });
    await expect(book.void(new Types.ObjectId())).rejects.toThrow(JournalNotFoundError);
    await expect(book.void("nonsense")).rejects.toThrow(/"nonsense"/);
    await lines.deleteOne({ accounts: "Income" });
    await expect(journal.void()).rejects.toThrow(ConsistencyError);
    expect(await journals.countDocuments({ voided: true })).toBe(0);
  });

  test("a failure after the lines leaves no trace, and the void can be repeated", async () => {
    const { book, db, stored, lines } = await start();
    const journal = await move(book).commit();
    await db.command({ collMod: "medici_journals", validator: { memo: { $ne: "Refused" } } });
    for (const write of [() => move(book, 1, { memo: "Refused" }).commit(), () => journal.void("Refused")]) {
      const error = await errorOf(write);
      expect(error).toBeInstanceOf(TransactionError);
      expect(error.cause.code).toBe(121);
    }
    expect([await stored(), await lines.countDocuments({ voided: true })]).toEqual([[1, 2], 0]);
    expect((await journal.void("Allowed")).memo).toBe("Allowed");
  });
});

test("sums are exact, and rounded once", async () => {
  const { book, Book } = await open();
  await book.entry("Large").credit("A", 100000000.1).debit("A", 100000000).debit("B", 0.1).commit();
  await book.entry("Safe").credit("C", Number.MAX_SAFE_INTEGER).debit("D", Number.MAX_SAFE_INTEGER).commit();
  await times(3, () => move(book, 0.004, { to: "E" }).commit());
  expect((await book.balance({ account: "A" })).balance).toBe(0.1);
  expect((await book.balance({ account: "C" })).balance).toBe(Number.MAX_SAFE_INTEGER);
  expect((await new Book("Main", { precision: 2 }).balance({ account: "E" })).balance).toBe(0.01);
});

test("an entry balances in decimals or in doubles, and verify agrees", async () => {
  const { book } = await open();
  await times(100, (index) => {
    const [x, y] = [1e8 + index * 0.37, 1e8 + index * 0.11];
    return book
      .entry("Sum")
      .credit("A", x)
      .credit("B", y)
      .debit("C", x + y)
      .commit();
  });
  expect(await book.verify()).toMatchObject({ ok: true, journals: 100 });
  const error = await errorOf(book.entry("Off").credit("A", 1).debit("B", 0.99).commit());
  expect(error).toMatchObject({
    name: "TransactionError",
    message: "INVALID_JOURNAL: can't commit non zero total",
    total: 0.01,
    code: 400,
  });
  expect(error).toBeInstanceOf(MediciError);
});

test("every kind of date is read to the millisecond", async () => {
  const { book } = await open();
  const at = Date.UTC(2026, 0, 2, 3, 4, 5, 678);
  const dates = [
    new Date(at),
    at,
    String(at),
    new Date(at).toISOString(),
    moment(at),
    dayjs(at),
    DateTime.fromMillis(at),
  ];
  for (const date of dates) expect((await move(book, 1, { date }).commit()).datetime.getTime()).toBe(at);
  for (const date of dates)
    expect((await book.balance({ account: "Income", start_date: date, end_date: date })).notes).toBe(7);
  expect((await Entry.write(book, "Epoch", 0).debit("A", 1).credit("Income", 1).commit()).datetime.getTime()).toBe(0);
  expect((await book.balance({ account: "Income", end_date: 0 })).notes).toBe(1);
});

test("a book's options are validated", async () => {
  const { Book } = await open();
  expect({ ...new Book("Main") }).toEqual({
    name: "Main",
    precision: 8,
    maxAccountPath: 3,
    balanceSnapshotSec: 86400,
    expireBalanceSnapshotSec: 172800,
  });
  for (const name of ["", " ", 5, undefined]) expect(() => new Book(name)).toThrow("Invalid value for name provided.");
  for (const option of ["precision", "maxAccountPath", "balanceSnapshotSec", "expireBalanceSnapshotSec"]) {
    for (const value of [-1, "1", NaN]) {
      const error = await errorOf(() => new Book("Main", { [option]: value }));
      expect(error).toBeInstanceOf(BookConstructorError);
      expect(error).toMatchObject({ message: `Invalid value for ${option} provided.`, value });
    }
  }
});
