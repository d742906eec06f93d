// Calendar text in a time zone, against Luxon.
import fc from "fast-check";
import { DateTime } from "luxon";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { Calendar } from "../../src/values/time/calendar.js";
import { periodAt } from "../../src/values/time/periods.js";
import { SCALE, SEED } from "../support/ledger.js";

const ZONES = [
  "UTC",
  "Europe/Berlin",
  "America/New_York",
  "Asia/Kolkata",
  "Asia/Kathmandu",
  "Australia/Lord_Howe",
  "America/Sao_Paulo",
  "America/Santiago",
  "America/Havana",
  "Asia/Beirut",
  "America/St_Johns",
  "Pacific/Apia",
  "Pacific/Kiritimati",
];
const calendars = Object.fromEntries(ZONES.map((zone) => [zone, new Calendar(zone)]));
const range = (zone, text) => ["start", "end"].map((edge) => calendars[zone].parse("date", text, edge).toISOString());

test("periods are whole, across clock changes and skipped midnights, whatever the machine's zone", () => {
  for (const machine of ["Asia/Tokyo", "America/Los_Angeles", process.env.TZ ?? "UTC"]) {
    process.env.TZ = machine;
    expect(range("Europe/Berlin", "2026")).toEqual(["2025-12-31T23:00:00.000Z", "2026-12-31T22:59:59.999Z"]);
    expect(range("Europe/Berlin", "2026-Q3")).toEqual(["2026-06-30T22:00:00.000Z", "2026-09-30T21:59:59.999Z"]);
    expect(range("Europe/Berlin", "2026-10-25")).toEqual(["2026-10-24T22:00:00.000Z", "2026-10-25T22:59:59.999Z"]);
    expect(range("Asia/Kolkata", "2024-02")).toEqual(["2024-01-31T18:30:00.000Z", "2024-02-29T18:29:59.999Z"]);
    expect(range("America/Sao_Paulo", "2018-11-04")).toEqual(["2018-11-04T03:00:00.000Z", "2018-11-05T01:59:59.999Z"]);
    expect(range("America/Havana", "2026-11-01")).toEqual(["2026-11-01T04:00:00.000Z", "2026-11-02T04:59:59.999Z"]);
    expect(
      ["2026-03-29T02:30", "2026-10-25 02:30:00", "2026-05-01T10:00:00-04:00"].map(
        (text) => range("Europe/Berlin", text)[1],
      ),
    ).toEqual(["2026-03-29T01:30:00.000Z", "2026-10-25T00:30:00.000Z", "2026-05-01T14:00:00.000Z"]);
  }
});

test("other text without an offset is refused, and so is an unknown zone", () => {
  for (const text of [
    "12/05/2026",
    "May 12, 2026",
    "2026-5-1",
    "2026-Q5",
    "2026-13",
    "2026-02-30",
    "2026-02-30T10:00",
    "20260512",
  ])
    expect(() => range("Europe/Berlin", text)).toThrow(JSON.stringify(text));
  for (const timeZone of ["Europe/Berln", "", 1, null]) expect(() => defineLedger({ timeZone })).toThrow("timeZone");
});

test("each instant lies in the period that Luxon gives it, and the period ends where Luxon's name changes", () => {
  const FORMATS = { day: "yyyy-MM-dd", month: "yyyy-MM", quarter: "yyyy-'Q'q", year: "yyyy" };
  // From 2012 on, as before that St John's put its clocks back across midnight, and so had days in two pieces.
  const instants = fc
    .integer({ min: Date.UTC(2012, 0) / 60_000, max: Date.UTC(2036, 0) / 60_000 })
    .map((minutes) => minutes * 60_000);
  const check = (zone, length, instant) => {
    const nameAt = (milliseconds) => DateTime.fromMillis(milliseconds, { zone }).toFormat(FORMATS[length]);
    const { name, from, to } = periodAt(calendars[zone].zone, new Date(instant), length);
    expect([instant, +from, +to].map(nameAt)).toEqual([name, name, name]);
    expect([nameAt(+from - 1), nameAt(+to + 1)]).not.toContain(name);
    expect(range(zone, name)).toEqual([from.toISOString(), to.toISOString()]);
    const wall = DateTime.fromMillis(instant, { zone });
    const read = calendars[zone].parse("date", wall.toISO({ includeOffset: false }));
    expect([DateTime.fromJSDate(read, { zone }).toISO({ includeOffset: false }), +read <= instant]).toEqual([
      wall.toISO({ includeOffset: false }),
      true,
    ]);
  };
  fc.assert(fc.property(fc.constantFrom(...ZONES), fc.constantFrom(...Object.keys(FORMATS)), instants, check), {
    seed: SEED,
    numRuns: 500 * SCALE,
  });
  // Chance seldom finds the days on which the clocks change.
  for (const zone of ZONES) {
    for (let day = Date.UTC(2018, 0); day < Date.UTC(2019, 0); day += 86_400_000) {
      const [before, after] = [day - 86_400_000, day + 86_400_000].map(
        (each) => DateTime.fromMillis(each, { zone }).offset,
      );
      if (before !== after) for (let hour = 0; hour < 24; hour += 2) check(zone, "day", day + hour * 3_600_000);
    }
  }
});
