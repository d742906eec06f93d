// A field has one cast. Whatever is written with a value is found by that value, and by no value that casts to another.
import { expect, test } from "vitest";
import { z } from "zod";
import { MONGOOSE_KINDS, MONGOOSE_PLACES, ZOD_KINDS, ZOD_PLACES } from "../support/field-kinds.js";
import { open, randomFrom, SEED } from "../support/ledger.js";

const ZONES = [undefined, "Europe/Berlin", "America/Los_Angeles", "Pacific/Kiritimati", "Asia/Kolkata", "UTC"];
const ENTRIES = 8;

function fieldsOf(kinds, places, homes) {
  return Object.entries(kinds).flatMap(([kindName, kind]) =>
    Object.entries(places).map(([placeName, place]) => ({
      name: `${kindName}_${placeName}_${homes.at(-1)}`,
      ...kind,
      ...place,
      homes,
    })),
  );
}

/** Every kind in every place. The seed deals them out over the zones, so dates alone stand in all of them. */
const ALL = [
  ...fieldsOf(MONGOOSE_KINDS, MONGOOSE_PLACES, ["transaction", "transaction", "journal"]),
  ...fieldsOf(ZOD_KINDS, ZOD_PLACES, ["meta"]),
  ...fieldsOf(ZOD_KINDS, ZOD_PLACES, ["journal", "transaction"]),
];
const dealer = randomFrom(SEED);
const DEALT = ALL.map(() => dealer(ZONES.length));

function definitionOf(fields, timeZone) {
  const declared = (home) =>
    Object.fromEntries(fields.filter((field) => field.home === home).map((f) => [f.name, f.declare(f.schema)]));
  const meta = z.object(declared("meta"));
  return { transaction: declared("transaction"), journal: declared("journal"), meta, ...(timeZone && { timeZone }) };
}

async function compareIn(timeZone) {
  const random = randomFrom(SEED + ZONES.indexOf(timeZone));
  const pick = (list) => list[random(list.length)];
  const fields = ALL.filter(({ name }, index) => ZONES[DEALT[index]] === timeZone || name.startsWith("date_")).map(
    (field) => ({ ...field, home: pick(field.homes), sums: field.values.map(() => 0) }),
  );
  const { book } = await open(definitionOf(fields, timeZone));

  // Each entry's amount is a power of two, so a sum says exactly which entries it has.
  for (let index = 0; index < ENTRIES; index++) {
    const given = { transaction: {}, journal: {}, meta: {} };
    for (const { name, home, give, values, sums } of fields) {
      const group = random(values.length);
      sums[group] += 2 ** index;
      given[home][name] = give(pick(values[group]));
    }
    const extras = { ...given.transaction, ...given.meta };
    const entry = book.entry("Sale").set(given.journal);
    await entry
      .debit("Cash", 2 ** index, extras)
      .credit("Sales", 2 ** index, extras)
      .commit();
  }

  const whole = 2 ** ENTRIES - 1;
  const sumOf = async (query) => (await book.balance({ account: "Sales", ...query })).balance;
  for (const { name, home, path, values, sums, isMany, isRecast } of fields) {
    const key = `${home === "journal" ? "_journal." : ""}${name}${path}`;
    for (const [group, value] of values.flatMap((each, index) => each.map((one) => [index, one]))) {
      const asked = `${key}: ${String(value)}`;
      expect(await sumOf({ [key]: value }), asked).toBe(sums[group]);
      expect(await sumOf({ [key]: { $ne: value } }), `not ${asked}`).toBe(whole - sums[group]);
      if (typeof value === "string")
        expect(await sumOf(await book.parseQuery({ [key]: value })), `the text of ${asked}`).toBe(sums[group]);
    }
    if (home === "journal" || isMany) continue;
    const groups = await book.balances({ account: "Sales" }, { by: [key] });
    const ascending = (list) => list.toSorted((a, b) => a - b);
    expect(ascending(groups.map(({ balance }) => balance)), key).toEqual(ascending(sums.filter(Boolean)));
    for (const group of isRecast ? [] : groups) expect(await sumOf(group.key), `a group of ${key}`).toBe(group.balance);
  }
}

const TITLE = "writes, queries, text queries and groups agree, in the zone %s";
test.each(ZONES.slice(1, 2))(TITLE, compareIn);
test.each(ZONES.toSpliced(1, 1))(TITLE, { tags: "long" }, compareIn);
