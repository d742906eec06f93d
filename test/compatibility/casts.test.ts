// Where this version stores a value differently from the second release, keys, cursors and old lines still work.
/** @module-tag long */
import mongoose from "mongoose";
import { isRepeat } from "typed-ledger";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { importRelease, SECOND_RELEASE } from "../../dev/releases.js";
import { connect, move, open } from "../support/ledger.js";

const { ObjectId, UUID, Decimal128 } = mongoose.Schema.Types;
const person = new mongoose.Types.ObjectId();
const uuid = "09190f70-3d30-11e5-8814-0f4df9a59c41";

async function openBoth(definition) {
  const ours = await open(definition());
  const { defineLedger } = await importRelease(SECOND_RELEASE);
  const released = defineLedger({ ...definition(), connection: await connect(ours.uri) });
  return { ours: ours.book, released: new released.Book("Main"), lines: ours.lines };
}

/** Each version writes with a key of its own, and the other repeats the call. */
async function expectRepeats({ ours, released }, extras, journal = {}) {
  for (const [idempotencyKey, first, second] of [
    ["released first", released, ours],
    ["ours first", ours, released],
  ]) {
    const commit = (book) => move(book, 1, extras).set(journal).commit({ idempotencyKey });
    expect(isRepeat(await commit(first))).toBe(false);
    const { _id } = await commit(second);
    expect(_id).toEqual((await commit(first))._id);
  }
  expect((await ours.balance({})).notes).toBe(4);
}

test("a key of an entry with local times is the same in both", async () => {
  const books = await openBoth(() => ({
    timeZone: "Pacific/Chatham",
    transaction: { due: Date, reminders: [Date], parts: [{ on: Date }], byName: { type: Map, of: Date } },
    journal: { issued: Date },
    meta: z.object({ paid: z.coerce.date() }),
  }));
  const [time, other] = ["2026-03-31T10:00", "April 2, 2026 09:00"];
  const extras = { due: time, reminders: other, parts: [{ on: time }], byName: new Map([["a", time]]), paid: other };
  await expectRepeats(books, extras, { issued: time });
  expect(await books.lines.countDocuments({ due: new Date("2026-03-31T10:00+13:45") })).toBe(2);
});

test("so is one whose local time is transformed, or is the same instant as another field", async () => {
  const meta = z.object({ paid: z.coerce.date().transform((date) => date.getTime()) });
  const books = await openBoth(() => ({ timeZone: "Europe/Berlin", transaction: { a: Date, b: Date }, meta }));
  await expectRepeats(books, { paid: "2026-03-31T10:00", a: "2026-03-31T10:00", b: "2026-03-31T08:00:00Z" });
});

const flattening = { flattenObjectIds: true, flattenUUIDs: true };
const withIds = () => ({ _person: { type: ObjectId, ref: "Person" }, token: UUID, others: [ObjectId] });

test.each([
  ["on the schema", () => new mongoose.Schema(withIds(), { toObject: flattening })],
  [
    "on Mongoose",
    () => {
      mongoose.set("toObject", flattening);
      onTestFinished(() => void mongoose.set("toObject", undefined));
      return withIds();
    },
  ],
])("with ids flattened %s, ids are stored as ids, and the second release's text is found", async (_, schema) => {
  const books = await openBoth(() => ({ transaction: schema() }));
  const extras = { _person: person, token: uuid, others: [person] };
  await expectRepeats(books, extras);
  const stored = await books.lines.find({ accounts: "Income" }).toArray();
  expect(stored.map((line) => typeof line._person)).toEqual(["string", "object"]);
  expect([stored[1].token.sub_type, stored[1].others]).toEqual([4, [person]]);

  const query = { account: "Income", _person: person, token: new mongoose.mongo.UUID(uuid), others: person };
  expect((await books.ours.balance(query)).balance).toBe(2);
  expect((await books.ours.balance({ _person: { $ne: person } })).notes).toBe(0);
  const groups = await books.ours.balances({ account: "Income" }, { by: ["_person", "token"] });
  expect(groups.map(({ key, balance }) => [String(key._person), String(key.token), balance])).toEqual([
    [String(person), uuid, 2],
  ]);
});

test("a decimal is stored as one, though the schema flattens it", async () => {
  const transaction = new mongoose.Schema({ rate: Decimal128 }, { toObject: { flattenDecimals: true } });
  const { book } = await open({ transaction });
  await move(book, 1, { rate: "1.5" }).commit({ idempotencyKey: "a" });
  expect((await book.balance({ rate: "1.5" })).notes).toBe(2);
});

test("the cursor of a query by a ref passes between the two", async () => {
  const { ours, released } = await openBoth(() => ({ transaction: withIds() }));
  await move(ours, 1, { _person: person }).commit();
  const pageOf = (book, after) => book.page({ _person: person }, { limit: 1, after });
  expect((await pageOf(ours, (await pageOf(released)).next)).results).toHaveLength(1);
  expect((await pageOf(released, (await pageOf(ours)).next)).results).toHaveLength(1);
});
