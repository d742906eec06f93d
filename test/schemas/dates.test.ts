// Dates in custom fields and meta: how text is stored, and how a query's days find it.
import { expect, test } from "vitest";
import { z } from "zod";
import { errorOf, move, open, warningsOf } from "../support/ledger.js";

const definition = {
  transaction: { due: Date, reminders: [Date], parts: [{ on: Date }] },
  journal: { issued: Date },
  meta: z.object({ paid: z.coerce.date().optional(), seen: z.date().optional() }),
};

/** Local times around 31 March, by the amount of the entry that has each. */
const AROUND = {
  1: "03-30T23:59",
  2: "03-30",
  4: "03-31T00:00",
  8: "03-31",
  16: "03-31T23:59",
  32: "04-01",
  64: "04-01T00:00",
};

test.each(["Europe/Berlin", "America/New_York", "Pacific/Kiritimati", "Pacific/Pago_Pago", "UTC"])(
  "in %s, a day is the whole local day, and a bare day counts as itself",
  async (timeZone) => {
    const { book } = await open({ ...definition, timeZone });
    for (const [amount, rest] of Object.entries(AROUND)) {
      const date = `2026-${rest}`;
      const extras = { due: date, paid: date, reminders: [date], parts: [{ on: date }] };
      await move(book, Number(amount), extras).set({ issued: date }).commit();
    }
    const day = "2026-03-31";
    const expected = [
      [day, 28],
      ["March 31, 2026", 28],
      ["2026-03", 31],
      ["2026-Q2", 96],
      [{ $lt: day }, 3],
      [{ $lte: day }, 31],
      [{ $gte: day }, 124],
      [{ $gt: day }, 96],
      [{ $gte: day, $lte: day }, 28],
      [{ $ne: day }, 99],
      [{ $in: ["2026-03-30", "2026-04-01"] }, 99],
      [{ $not: { $lte: day } }, 96],
      ["2026-03-31T23:59", 16],
    ];
    const sumOf = async (query) => (await book.balance({ account: "Income", ...query })).balance;
    for (const key of ["due", "paid", "reminders", "parts.on", "_journal.issued"])
      for (const [value, sum] of expected)
        expect(await sumOf({ [key]: value }), `${key} ${JSON.stringify(value)}`).toBe(sum);

    expect(await sumOf({ reminders: { $elemMatch: { $gte: day, $lte: day } } })).toBe(28);
    expect(await sumOf({ parts: { $elemMatch: { on: day } } })).toBe(28);
    expect(await sumOf({ reminders: { $all: [day] } })).toBe(28);
    expect(await sumOf(await book.parseQuery({ due: day, paid: day, "_journal.issued": day }))).toBe(28);
    expect(await sumOf({ due: new Date(day) })).toBe(timeZone === "UTC" ? 12 : 8);
    expect((await book.journals({ issued: day }, { limit: 9 })).results).toHaveLength(3);
    const [row] = (await book.ledger({ credit: 8 })).results;
    expect([row.due, row.meta.paid]).toEqual([new Date(day), new Date(day)]);
  },
);

test("a day in a query needs one date of a list to lie in it, and not one before and another after", async () => {
  const { book } = await open({ ...definition, timeZone: "America/New_York" });
  const days = ["2026-03-01", "2026-05-01"];
  await move(book, 1, {
    reminders: days,
    parts: days.map((on) => ({ on })),
    seen: new Date("2026-04-01T15:00Z"),
  }).commit();
  const count = async (query) => (await book.balance(query)).notes;
  expect([await count({ reminders: "2026-04" }), await count({ "parts.on": "2026-04" })]).toEqual([0, 0]);
  expect([await count({ reminders: "2026-05" }), await count({ seen: "2026-04-01" })]).toEqual([2, 2]);
});

test("without a zone, a day is one instant", async () => {
  const { book } = await open(definition);
  await move(book, 1, { due: "2026-03-31" }).commit();
  await move(book, 2, { due: "2026-03-31T12:00Z" }).commit();
  expect((await book.balance({ account: "Income", due: { $lte: "2026-03-31" } })).balance).toBe(1);
});

test.each([undefined, "Europe/Berlin"])(
  "text that is no date is refused in any field, in the zone %s",
  async (timeZone) => {
    const { book, stored } = await open({ ...definition, ...(timeZone && { timeZone }) });
    for (const text of ["2026-02-30", "12.05.2026", "20260331"]) {
      const entries = [{ due: text }, { reminders: [text] }, { parts: [{ on: text }] }].map((extras) =>
        move(book, 1, extras),
      );
      for (const entry of [...entries, move(book, 1, { paid: text }), move(book).set({ issued: text })])
        expect((await errorOf(entry.commit())).message).toContain(text);
      for (const key of ["due", "paid", "seen"])
        expect((await errorOf(book.balance({ [key]: text }))).message).toContain(text);
    }
    expect(await stored()).toEqual([0, 0]);
  },
);

test("a setter still gets the text itself, and a query may give it text where it expects a Date", async () => {
  const german = { type: Date, set: (text) => new Date(text.split(".").reverse().join("-")) };
  const floored = { type: Date, set: (date) => new Date(date.getTime() - (date.getTime() % 86_400_000)) };
  const { book } = await open({ transaction: { german, floored }, timeZone: "Europe/Berlin" });
  await move(book, 1, { german: "12.05.2026", floored: new Date("2026-05-12T09:00Z") }).commit();
  expect((await book.balance({ german: "12.05.2026", floored: "2026-05-12" })).notes).toBe(2);
});

test("the advice to set a time zone says what that does to old entries", async () => {
  const { book } = await open();
  expect(await warningsOf(() => book.balance({ end_date: "2026-12-31" }))).toEqual([
    expect.stringMatching(/^END_DATE: .* on the day before/),
  ]);
});
