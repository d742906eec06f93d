// Random histories against a plain in-memory ledger, with thresholds so low that every cache is always at work.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import {
  applyZones,
  freshDatabase,
  keepHistoriesMoving,
  openSharded,
  ownCluster,
  through,
} from "../support/cluster.js";
import { abortAbandoned, open, quietServer, SCALE, SEED, times } from "../support/ledger.js";
import { CARDS } from "../support/model-cards.js";
import { EDITS } from "../support/model-edits.js";
import { finish, read } from "../support/model-reads.js";
import { ModelRun } from "../support/model-run.js";
import { bytesOf, moveBook } from "../support/moving.js";
import { startPeer } from "../support/peer.js";
import { lowerThresholds } from "../support/thresholds.js";

lowerThresholds();
const server = quietServer();
const DAY = 86_400_000;
const fields = { channel: "String" };
const MONEY = {
  amounts: "string",
  currencies: { USD: 2, EUR: 2 },
  accounts: {
    Assets: { type: "asset" },
    "Assets:*": { type: "asset" },
    Income: { type: "income" },
    "Wallet:*": { type: "liability", min: 0, max: 500 },
    "Wallet:2": { type: "liability", min: 0, max: 500, atEveryDate: true },
    "Wallet:*:Savings": { type: "liability" },
    "Bonus:*": { type: "liability", min: 0, max: 500 },
    "Bonus:2": { type: "liability", min: 0, max: 500, atEveryDate: true },
    "Card:*": { type: "liability", min: 0, mustOpen: true, caps: { day: null, year: 200 } },
  },
  closing: true,
};

const record = (model, requiredKeys) => fc.record(model, { requiredKeys, noNullPrototype: true });
const posted = fc.constantFrom(
  "Assets",
  "Assets:Cash",
  "Assets:Cashier",
  "Income",
  "Wallet:1",
  "Wallet:1:Savings",
  "Wallet:2",
);
const queried = fc.oneof(posted, fc.constant("Wallet"));
// Around midnights, the ends of months and 1970, where sums are cut.
const date = fc
  .tuple(fc.constantFrom(-31, -1, 0, 1, 2, 30, 31, 32, 59, 100), fc.constantFrom(-1, 0, 0, 1, DAY / 2))
  .map(([day, offset]) => day * DAY + offset);
const currency = fc.constantFrom("USD", "USD", "USD", "EUR");
const channel = fc.constantFrom("web", "pos");
const which = fc.nat(999);
const move = record({
  from: posted,
  to: posted,
  cents: fc.oneof(fc.integer({ min: -300, max: 30_000 }), fc.nat(3)),
  date,
  channel,
  client: fc.constantFrom("a", undefined),
  currency,
});
const moves = fc.array(move, { minLength: 2, maxLength: 10, size: "max" });
const filter = fc.oneof(
  fc.constant({}),
  fc.constant({}),
  record({ channel }),
  record({ client: fc.constant("a") }),
  record({ excludeVoided: fc.constant(true) }),
  record({ voided: fc.constant(true), excludeVoided: fc.constant(true), afterLine: which }, []),
);
const query = fc
  .tuple(
    record({ account: fc.oneof(queried, fc.array(queried, { maxLength: 3 })), currency }, ["currency"]),
    fc.oneof(fc.constant({}), record({ start_date: date, end_date: date }, [])),
    filter,
  )
  .map((parts) => Object.assign({}, ...parts));

const route = fc.constantFrom("model", "transaction", "driver");
const cents = fc.integer({ min: 1, max: 30_000 });

const ignoreLimits = fc.oneof(fc.constant(true), fc.shuffledSubarray(["min", "max", "frozen", "caps"]));
const sometimes = (value) => fc.oneof(fc.constant(undefined), fc.constant(undefined), value);

const STEPS = {
  commit: [8, { move, by: which, keyed: fc.boolean() }],
  burst: [4, { moves }],
  commitAll: [2, { moves }],
  repeat: [2, { which, altered: fc.boolean() }],
  void: [7, { which, by: which, useOriginalDate: fc.boolean() }],
  aborted: [2, { move }],
  unawaited: [2, { moves, commits: fc.boolean() }],
  cancelled: [1, { move, isLate: fc.boolean() }],
  beginLate: [2, { move }],
  endLate: [2, {}],
  crash: [1, { move, which }],
  hold: [5, { move, ignoreLimits: sometimes(ignoreLimits) }],
  clear: [
    3,
    {
      which,
      form: fc.constantFrom("amount", "exceed", "lines"),
      date: fc.option(date, { nil: undefined, freq: 2 }),
      isLate: fc.boolean(),
    },
  ],
  capture: [3, { which, half: fc.boolean(), final: fc.boolean() }],
  adjust: [2, { which, cents }],
  refund: [
    4,
    { which, share: fc.constantFrom(0.1, 0.4, 0.6, 1), form: fc.constantFrom("amount", "of", "lines"), channel },
  ],
  draw: [4, { move, topUp: move, which, isDrain: fc.boolean() }],
  force: [2, { move, ignoreLimits }],
  setCard: [2, { opens: fc.boolean(), cap: fc.option(fc.integer({ min: 0, max: 90_000 }), { freq: 3 }) }],
  useCard: [
    10,
    {
      how: fc.constantFrom("commit", "burst", "commitAll", "hold", "hold", "draw", "draw", "force"),
      isDated: sometimes(fc.boolean()),
      move,
      moves,
      topUp: move,
      which,
      by: which,
      isDrain: fc.boolean(),
      ignoreLimits,
    },
  ],
  setTerms: [
    2,
    {
      account: fc.constantFrom("Wallet:1", "Wallet:2"),
      overdraft: fc.boolean(),
      status: fc.constantFrom("open", "open", "frozen", "closed"),
    },
  ],
  close: [2, { through: fc.constantFrom(-31 * DAY, -DAY, -1, 0, DAY) }],
  watch: [1, { move }],
  editField: [2, { which, route, channel }],
  editAmount: [2, { which, route, cents }],
  remove: [1, { which, route }],
  wipe: [1, {}],
  restore: [3, { withTotals: fc.boolean() }],
  release: [1, { which }],
  expire: [1, { which }],
  rebuild: [1, {}],
  dropTotals: [1, {}],
  read: [16, { query, size: fc.integer({ min: 1, max: 5 }), by: which }],
};
const step = fc.oneof(
  ...Object.entries(STEPS).map(([name, [weight, model]]) => ({
    weight,
    arbitrary: record({ name: fc.constant(name), ...model }),
  })),
);

/** Dumps the book and restores it in another ledger, which must then have the same documents, answers and keys. */
async function finishElsewhere(run, ledger) {
  await moveBook(run.ledger.uri, ledger.uri, run.name);
  expect(await bytesOf(ledger, run.name)).toEqual(await bytesOf(run.ledger, run.name));
  Object.assign(run, { ledger, book: new ledger.Book(run.name) });
  for (const which of run.keyed.keys()) await run.repeat({ which, altered: false });
  await finish(run);
}

/** `uris` has the address for this process, and then those for the two others of ours. */
async function compareWithModel(money, numRuns, seed = SEED, uris = []) {
  const definition = money ? MONEY : {};
  // The other processes declare the same field with Mongoose.
  const transaction = money ? { channel: z.string().optional() } : fields;
  const ledger = await open({ transaction, ...definition }, { server: server.uri, uri: uris[0] });
  await ledger.initModels();
  const ours = (index) => startPeer("ours", uris[index + 1] ?? ledger.uri, { fields, definition, eager: true });
  const writers = await times(2, ours);
  if (!money)
    writers.push({
      ...(await startPeer("medici", ledger.uri, { fields, book: { balanceSnapshotSec: 0 } })),
      isMedici: true,
    });
  // A first hold makes its collection, which had better not happen under an open transaction.
  await new ledger.Book("Set-up")
    .entry("")
    .debit("Income", 0, money ? { currency: "USD" } : {})
    .hold();
  let victims = 2 * SCALE;
  const victim = async () => {
    if (victims-- <= 0) return undefined;
    const peer = await startPeer("ours", ledger.uri, { fields, definition, eager: true, appName: "victim" });
    return { ...peer, kill: () => peer.kill().then(() => abortAbandoned(ledger.connection, "victim")) };
  };

  let [books, numbered, elsewhere] = [0, 0, undefined];
  const property = fc.asyncProperty(fc.array(step, { minLength: 50, maxLength: 80 }), async (steps) => {
    const run = new ModelRun(ledger, `Book ${books++}`, money, { writers, victim });
    for (const each of steps) await (run[each.name]?.(each) ?? { ...EDITS, ...CARDS, read }[each.name](run, each));
    await finish(run);
    await finishElsewhere(run, (elsewhere ??= await open({ transaction, ...definition }, { server: server.uri })));
    numbered += await ledger.lines.countDocuments({ book: run.name, _seq: { $exists: true } });
  });
  await fc.assert(property, { seed, numRuns, endOnFailure: true });
  expect(numbered).toBeGreaterThan(20);
}

test("a ledger agrees with the model over one history", () => compareWithModel(true, 1, SEED + 2));

test.each([
  ["plain, beside Medici", false],
  ["with text amounts, currencies and limits", true],
])("a ledger %s agrees with the model", { tags: "long" }, (_, money) => compareWithModel(money, 4 * SCALE));

describe("through two routers,", { tags: "cluster" }, () => {
  const cluster = ownCluster();

  function compareOnCluster(money, uri) {
    keepHistoriesMoving(cluster);
    return compareWithModel(
      money,
      2 * SCALE,
      SEED,
      [0, 1, 1].map((index) => through(cluster.routers[index], uri)),
    );
  }

  test("a ledger with limits agrees with the model, after typed-ledger shard", async () => {
    const uri = await freshDatabase(cluster);
    await applyZones(uri, "Book 0=shardB", "Book 1=shardA", "Book 2=shardB");
    await compareOnCluster(true, uri);
  });

  test("a plain ledger beside Medici agrees with the model, with shard keys of the app's own", async () => {
    const placed = { transactions: { key: { book: 1 }, on: "shardB" }, journals: { key: { _id: "hashed" } } };
    await compareOnCluster(false, (await openSharded(cluster, placed)).uri);
  });
});
