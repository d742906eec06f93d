// `shard`, and the doctor on a sharded cluster.
/** @module-tag cluster */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { applyZones, countsByShard, freshDatabase, openSharded, ownCluster } from "../support/cluster.js";
import { run, runJson } from "../support/command.js";
import { connect, eventually, freshUri, move, open, quietServer, warnings } from "../support/ledger.js";
import { bytesOf, dumped, moveBook } from "../support/moving.js";

const cluster = ownCluster();
const replicaSet = quietServer();
const COLLECTIONS = ["transactions", "journals", "locks", "keys", "holds", "terms", "closings", "gates", "totals"];
const RECORDS = ["transactions", "journals", "keys", "holds", "terms", "closings"];
const DEFINITION = {
  closing: true,
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income" }, Wallet: { type: "liability", min: 0 } },
};
const failedIn = ({ checks }) =>
  Object.fromEntries(checks.filter(({ ok }) => !ok).map((each) => [each.check, each.detail]));

/** A ledger whose books have a document in every collection. */
async function withBooks(...names) {
  const ledger = await open(DEFINITION, { uri: await freshDatabase(cluster) });
  for (const book of names.map((name) => new ledger.Book(name))) {
    await move(book, 10, { to: "Wallet", date: 1000 }).commit({ idempotencyKey: "deposit" });
    await move(book, 3, { from: "Wallet" }).hold();
    await book.setAccount("Wallet", { max: 1_000_000 });
    await book.close(2000);
    await book.rebuild();
  }
  return ledger;
}

/** The shards that store any document of a book, in each collection. */
async function expectOn(ledger, book, shard) {
  const id = new RegExp(`^\\w*\\[${JSON.stringify(book).replace(/\\/g, "\\\\")}[,\\]]`);
  // A shard deletes its copy of a range a moment after that has left.
  for (const collection of COLLECTIONS) {
    await eventually(async () => {
      const counts = await countsByShard(cluster, ledger, `medici_${collection}`, { $or: [{ book }, { _id: id }] });
      const names = cluster.shards.filter((_, index) => counts[index] > 0).map(({ name }) => name);
      expect([book, collection, names]).toEqual([book, collection, [shard]]);
    });
  }
}

const recordsOf = ({ db }) =>
  Promise.all(RECORDS.map((name) => db.collection(`medici_${name}`).find().sort({ _id: 1 }).toArray()));

async function layoutOf({ db }) {
  const config = db.client.db("config");
  const own = new RegExp(`^${db.databaseName}\\.`);
  const names = (await db.listCollections().toArray()).map(({ name }) => name).sort();
  return [
    await Promise.all(names.map(async (name) => [name, await db.collection(name).indexes()])),
    await config
      .collection("collections")
      .find({ _id: own }, { projection: { key: 1 } })
      .toArray(),
    await config.collection("tags").find({ ns: own }).toArray(),
  ];
}

test("it prints the layout, makes it with --apply while no document changes, and moves books for other zones", async () => {
  const ledger = await withBooks("Tenant", "Tenant 7", 'Tenant "x"', "zoo");
  const { uri } = ledger;
  const [layout, records] = [await layoutOf(ledger), await recordsOf(ledger)];
  const { status, stdout } = await run(uri, "shard", "--zone", "z=shardA", "--zone", "Tenant 5=shardB");
  expect([status, await layoutOf(ledger)]).toEqual([0, layout]);
  expect(stdout).toContain(
    "medici_journals\n  Shard key: (book, datetime)\n  Index to build: by_date (book, datetime, _id)\n  From the start: shardA\n  From 'Tenant 5': shardB\n  From 'z': shardA\n",
  );
  await applyZones(uri, "z=shardA", "Tenant 5=shardB");
  for (const book of ["Tenant", 'Tenant "x"', "zoo"]) await expectOn(ledger, book, "shardA");
  await expectOn(ledger, "Tenant 7", "shardB");
  const again = await run(uri, "shard", "--apply", "--zone", "z=shardA", "--zone", "Tenant 5=shardB");
  expect([again.status, again.stdout.match(/^(Building|Sharding|Moving).*/gm)]).toEqual([0, null]);

  await applyZones(uri, "u=shardB");
  await expectOn(ledger, "Tenant 7", "shardA");
  await expectOn(ledger, "zoo", "shardB");
  expect([await recordsOf(ledger), failedIn(await runJson(uri, "doctor"))]).toEqual([records, {}]);
  const indexes = (await layoutOf(ledger))[0];
  await ledger.syncIndexes();
  expect((await layoutOf(ledger))[0]).toEqual(indexes);
});

test("a run that was killed is finished by the next, while a writer goes on and the balancer is on", async () => {
  const ledger = await withBooks("zoo");
  const book = new ledger.Book("zoo");
  const admin = ledger.db.admin();
  let isDone = false;
  let paid = 0;
  const writing = (async () => {
    for (; !isDone; paid++) await move(book, 1, { to: "Wallet" }).commit({ idempotencyKey: `payment ${paid}` });
  })();
  const child = spawn(process.execPath, ["dist/cli.js", "shard", "--apply", "--zone", "m=shardB", "--uri", ledger.uri]);
  child.stdout.on("data", (text) => String(text).includes("Sharding medici_locks") && child.kill("SIGKILL"));
  expect(await once(child, "exit")).toEqual([null, "SIGKILL"]);
  expect(failedIn(await runJson(ledger.uri, "doctor")).sharding).toMatch(
    /book "zoo" lie apart: shardB has medici_transactions, medici_journals.*shardA has/,
  );
  await admin.command({ balancerStart: 1 });
  await applyZones(ledger.uri, "m=shardB").finally(() => admin.command({ balancerStop: 1 }));
  isDone = true;
  await writing;
  await expectOn(ledger, "zoo", "shardB");
  expect([(await book.balance({ account: "Wallet" })).balance, (await book.verify()).problems]).toEqual([
    10 + paid,
    [],
  ]);
});

test("it lays out a database that does not exist yet", async () => {
  const uri = freshUri(cluster.uri);
  const { db } = await connect(uri);
  expect((await run(uri, "shard", "--zone", "m=shardB")).stdout).toContain("Nothing was changed");
  expect(await db.listCollections().toArray()).toEqual([]);
  await applyZones(uri, "a=shardA", "m=shardB");
  const seen = warnings();
  const ledger = await open(DEFINITION, { uri });
  await ledger.initModels();
  await move(new ledger.Book("zoo"), 1, { to: "Wallet" }).commit();
  expect([await countsByShard(cluster, ledger, "medici_locks"), seen]).toEqual([[0, 1], []]);
});

test("before any change, it refuses by name what it cannot lay out", async () => {
  const refusal = async (ledger, ...zones) => {
    const before = await layoutOf(ledger);
    const { status, stderr } = await run(ledger.uri, "shard", "--apply", ...zones.flatMap((zone) => ["--zone", zone]));
    expect([status, await layoutOf(ledger)]).toEqual([2, before]);
    return stderr;
  };
  const ledger = await withBooks("Main");
  expect(await refusal(await open({}, { server: replicaSet.uri }), "m=shardB")).toContain("no mongos");
  expect(await refusal(ledger, "m=shardX")).toMatch(/no shard "shardX".*"shardA", "shardB"/);
  expect(await refusal(ledger, "shardB")).toContain('not "shardB"');
  expect(await refusal(ledger, "m=shardB", "m=shardA")).toContain('"m" twice');
  await ledger.journals.createIndex({ invoice: 1 }, { unique: true, sparse: true });
  expect(await refusal(ledger, "m=shardB")).toContain('medici_journals has the unique index "invoice_1"');
  const hashed = await openSharded(cluster, { keys: { key: { _id: "hashed" } } });
  expect(await refusal(hashed, "m=shardB")).toContain("medici_keys has the shard key (hashed _id)");
});

test("the doctor fails a shard key that the ledger cannot work with", async () => {
  const { uri } = await openSharded(cluster, { totals: { key: { book: 1 } } });
  expect(failedIn(await runJson(uri, "doctor"))).toEqual({
    sharding: expect.stringContaining("(book) of medici_totals"),
  });
});

test("doctor --write passes on a copy of the layout, through both routers, and leaves nothing behind", async () => {
  const ledger = await withBooks("zoo");
  await applyZones(ledger.uri, "m=shardB");
  const before = await layoutOf(ledger);
  const child = spawn(process.execPath, ["dist/cli.js", "doctor", "--write", "--uri", ledger.uri]);
  let stdout = "";
  child.stdout.on("data", (text) => (stdout += text));
  const exited = once(child, "exit");
  await expect.poll(() => stdout, { timeout: 120_000 }).toContain(" closing:");
  const [{ name }] = await ledger.db.listCollections({ name: /^typed_ledger_doctor_.*_transactions$/ }).toArray();
  const [onA, onB] = await countsByShard(cluster, ledger, name);
  expect([onA, onB > 0, await exited], stdout).toEqual([0, true, [0, null]]);
  expect(stdout).toMatch(/with 9 shard keys[^]*through 2 routers/);
  expect(await layoutOf(ledger)).toEqual(before);
});

test("a book is restored onto its own shard, and dumped from there", async () => {
  const from = await open(DEFINITION);
  await move(from.book, 10, { to: "Wallet", date: 1000 }).commit({ idempotencyKey: "deposit" });
  await move(from.book, 3, { from: "Wallet" }).hold();
  await from.book.setAccount("Wallet", { max: 50 });
  await from.book.close(2000);
  const to = await open(DEFINITION, { uri: await freshDatabase(cluster) });
  await applyZones(to.uri, "M=shardB");
  await moveBook(from.uri, to.uri);
  expect([await bytesOf(to), await dumped(to.uri)]).toEqual([await bytesOf(from), await dumped(from.uri)]);
  expect(await countsByShard(cluster, to, "medici_transactions")).toEqual([0, 2]);
  expect(await to.book.available({ account: "Wallet" })).toEqual({ posted: 10, held: 3, available: 7 });
});
