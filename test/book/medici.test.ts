// The same calls on Medici 7.4, in a process of its own, and on us.
import { expect, test } from "vitest";
import { callsOn } from "../support/calls.js";
import { connect, move, open, randomFrom, SEED } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";
import { lowerThresholds } from "../support/thresholds.js";

lowerThresholds();
const fields = { channel: "String", level: "Number" };
/** Medici's cache gives wrong dated balances, which is one of the deliberate differences. */
const uncached = { fields, book: { balanceSnapshotSec: 0 } };
const ACCOUNTS = [
  "Assets",
  "Assets:Cash",
  "Assets:Cash:Till",
  "Assets:Cashier",
  "Income",
  "Income:Sales",
  "Liabilities:Loan",
];
const DAY = 86_400_000;

/** Replaces ids by the order in which they first appear, and the time of the run by a word. */
function normaliser() {
  const ids = new Map();
  return (value) =>
    JSON.parse(
      JSON.stringify(value ?? null, (key, each) => {
        if (key === "_seq") return undefined;
        if (each?.constructor === Object) return Object.fromEntries(Object.entries(each).sort());
        if (typeof each === "string" && /^[0-9a-f]{24}$/.test(each))
          return ids.get(each) ?? ids.set(each, `id ${ids.size}`).get(each);
        return typeof each === "string" && /^\d{4}-.*Z$/.test(each) && Date.parse(each) > 100 * DAY ? "now" : each;
      }),
    );
}

function* script(random) {
  const pick = (list) => list[random(list.length)];
  const extras = () =>
    pick([
      null,
      { channel: pick(["web", "pos"]) },
      { level: random(3), client: pick(["a", "b"]) },
      { meta: { nested: { n: 1 } } },
      { memo: "Own" },
    ]);
  for (let step = 0, commits = 0; step < 250; step++) {
    const kind = commits < 3 ? 0 : random(8);
    const query = {
      ...pick([{}, { account: pick(ACCOUNTS) }, { account: [pick(ACCOUNTS), pick(ACCOUNTS)] }]),
      ...pick([{}, {}, { start_date: new Date((1 + random(40)) * DAY) }, { end_date: (1 + random(40)) * DAY }]),
      ...pick([
        {},
        {},
        { channel: "web" },
        { level: { $gte: 1 } },
        { client: "a" },
        { "nested.n": 1 },
        { voided: true },
      ]),
    };
    if (kind < 3) {
      const [a, b] = [1 + random(10_000), random(10_000) - 2000 || 1];
      const lines = [
        ["debit", pick(ACCOUNTS), a / 100, extras()],
        ["debit", pick(ACCOUNTS).split(":"), String(b / 100), extras()],
        ["credit", pick([...ACCOUNTS, "A:B:C:D"]), (a + b || 7) / 100 + pick([0, 0, 0, 0, 0, 1]), extras()],
      ];
      const entry = { memo: pick(["Sale", ""]), date: new Date((1 + random(40)) * DAY + step), lines };
      commits++;
      yield () => (step % 4 ? ["commit", "Main", entry] : ["commitLocking", "Main", entry, ["Income", "Assets"]]);
    } else if (kind === 3) {
      const [which, name, reason] = [random(1000), pick(["Main", "Main", "Main", "Other"]), pick([undefined, "Typo"])];
      yield (ids) => ["void", name, ids[which % ids.length] ?? "0".repeat(24), reason, step % 2 === 0];
    } else if (kind < 6) yield () => ["balance", "Main", query];
    else if (kind === 6) yield () => ["ledger", "Main", query];
    else yield () => ["listAccounts", "Main"];
  }
}

test("results, errors and stored documents are the same", { tags: "long" }, async () => {
  const ours = await open({ transaction: fields });
  const theirs = await connect();
  const medici = await startPeer("medici", ours.uri.replace(ours.db.databaseName, theirs.name), uncached);
  const calls = callsOn(ours);
  const sides = [medici.call, async (name, ...args) => calls[name](...args)].map((call) => ({
    call,
    ids: [],
    normalise: normaliser(),
  }));
  const seen = new Set();
  for (const step of script(randomFrom(SEED))) {
    const outcomes = [];
    for (const { call, ids, normalise } of sides) {
      const outcome = await call(...step(ids)).catch(({ name, message, code }) => ({ name, message, code }));
      if (outcome._id) ids.push(outcome._id);
      // Medici leaves the order of one entry's lines to chance.
      outcome.results?.sort(
        (a, b) => b.datetime - a.datetime || b.timestamp - a.timestamp || (String(a._id) < String(b._id) ? -1 : 1),
      );
      outcomes.push(normalise(outcome));
    }
    expect(outcomes[1], JSON.stringify(step(sides[1].ids))).toEqual(outcomes[0]);
    seen.add(outcomes[0].name);
  }
  expect([...seen]).toEqual(
    expect.arrayContaining([
      "TransactionError",
      "InvalidAccountPathLengthError",
      "JournalNotFoundError",
      "JournalAlreadyVoidedError",
    ]),
  );
  for (const name of ["medici_transactions", "medici_journals", "medici_locks"]) {
    const [expected, actual] = await Promise.all(
      [theirs.db, ours.db].map(async (db, side) =>
        sides[side].normalise(
          await db
            .collection(name)
            .find()
            .sort(name === "medici_locks" ? { account: 1 } : { $natural: 1 })
            .toArray(),
        ),
      ),
    );
    expect(expected.length).toBeGreaterThan(1);
    expect(actual).toEqual(expected);
  }
});

test("each opens, sums and voids what the other wrote, while both run", async () => {
  const { book, uri, lines } = await open({ transaction: fields });
  const medici = await startPeer("medici", uri, uncached);
  const agree = async (expected) => {
    const query = { account: "Income", channel: "web", client: "a" };
    expect([await book.balance(query), await medici.call("balance", "Main", query)]).toEqual([expected, expected]);
    expect(await book.balance({ account: "Income" })).toEqual(expected);
  };
  const extras = { channel: "web", client: "a" };
  const theirs = await medici.call("commit", "Main", {
    lines: [
      ["debit", "Assets:Cash", 1, extras],
      ["credit", "Income", 1, extras],
    ],
  });
  const ours = await move(book, 10, extras).commit();
  await book.rebuild();
  await agree({ balance: 11, notes: 2 });
  await book.void(theirs._id);
  const reversal = await medici.call("void", "Main", ours._id);
  await agree({ balance: 0, notes: 4 });

  // Medici's void has copied the lines' numbers into meta. They show in no row, and go no further.
  expect(await lines.countDocuments({ "meta._seq": { $exists: true } })).toBe(2);
  await book.void(reversal._id);
  expect(JSON.stringify(await book.ledger({}))).not.toContain("_seq");
  expect(await lines.countDocuments({ "meta._seq": { $exists: true } })).toBe(2);

  // Medici's syncIndexes drops ours. Answers stay right.
  await medici.call("syncIndexes");
  await move(book, 100, extras).commit();
  await agree({ balance: 110, notes: 6 });
  expect((await book.verify()).problems).toEqual([]);
});
