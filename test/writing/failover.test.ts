// Three members: a lagging secondary, a step-down, and a dead primary.
/** @module-tag long */
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import {
  connect,
  eventually,
  fill,
  move,
  open,
  ownServer,
  randomFrom,
  SCALE,
  SEED,
  settled,
  times,
} from "../support/ledger.js";
import { lowerThresholds } from "../support/thresholds.js";
import { mended } from "../support/totals.js";

lowerThresholds();
const server = ownServer(3);
const start = () => open({}, { server: server.uri, connection: { heartbeatFrequencyMS: 500 } });
const hello = (db) => db.command({ hello: 1 });

async function pauseReplication(host) {
  const admin = (await connect(`mongodb://${host}/admin?directConnection=true`)).db;
  const set = (mode) => admin.command({ configureFailPoint: "stopReplProducer", mode });
  await set("alwaysOn");
  onTestFinished(() => set("off").then(() => undefined));
}

test("no read after an awaited commit is stale, however far the secondaries lag", async () => {
  const { book, db, mongoTransaction } = await start();
  await book.rebuild();
  const { hosts, primary } = await hello(db);
  const secondaries = hosts.filter((host) => host !== primary);
  let count = 0;
  const check = async () => {
    count++;
    expect(await book.balance({ account: "Income" })).toEqual({ balance: count, notes: count });
    expect((await book.balance({ account: "Income", client: "a" })).notes).toBe(count);
    expect((await book.ledger({ account: "Income", perPage: 1 })).total).toBe(count);
  };
  const entry = () => move(book, 1, { client: "a" });
  const unreplicated = () => mongoTransaction((session) => entry().commit({ session }), { writeConcern: { w: 1 } });

  await db.admin().command({ replSetReconfig: await unchained(db) });
  await pauseReplication(secondaries[0]);
  for (let turn = 0; turn < 30 * SCALE; turn++) await (turn % 2 ? entry().commit() : unreplicated()).then(check);
  await pauseReplication(secondaries[1]);
  for (let turn = 0; turn < 10; turn++) await unreplicated().then(check);
});

test("a search that finds an edit keeps its old place until a majority has the stamp", async () => {
  const ledger = await start();
  const { book, db, lines, totals } = ledger;
  const [{ _id }] = await fill(ledger, 20);
  await mended(ledger);
  await settled(ledger);
  await sleep(1_000);
  const placeNow = async () => (await totals.findOne({ _id: "changes" })).searchedTo;
  const stampNow = async () => (await totals.findOne({ _id: "doubts" })).lines;
  const [place, stamp] = [await placeNow(), await stampNow()];
  await lines.deleteMany({ _journal: _id }, { writeConcern: { w: 3 } });
  const { hosts, primary } = await hello(db);
  for (const host of hosts.filter((each) => each !== primary)) await pauseReplication(host);
  // A secondary that is paused still takes the batch that it is waiting for.
  await db.collection("other").insertOne({}, { writeConcern: { w: 1 } });
  await sleep(200);

  await eventually(async () => {
    expect((await book.balance({ account: "Income" })).balance).toBe(19);
    expect(await stampNow()).not.toEqual(stamp);
  });
  await sleep(1_000);
  expect(await placeNow()).toEqual(place);
});

/** The set's configuration with every secondary following the primary, so that pausing one does not pause the other. */
async function unchained(db) {
  const { config } = await db.admin().command({ replSetGetConfig: 1 });
  return { ...config, version: config.version + 1, settings: { ...config.settings, chainingAllowed: false } };
}

/** Commits from eight callers, each reading its own write back, while `disturb` runs. */
async function underLoad(disturb) {
  const { book, db, journals } = await start();
  await book.rebuild();
  const deadline = Date.now() + 90_000;
  const acknowledged = [];
  let done = false;
  const callers = times(8, async (caller) => {
    const to = `Income:${caller}`;
    for (let count = 1; !done && Date.now() < deadline; count++) {
      const commit = () => move(book, 1, { to }).commit({ idempotencyKey: `${caller} ${count}` });
      acknowledged.push((await commit().catch(commit))._id);
      expect(await book.balance({ account: to })).toEqual({ balance: count, notes: count });
    }
  });
  const progress = () => {
    const goal = acknowledged.length + 50;
    return Promise.race([callers, eventually(() => expect(acknowledged.length).toBeGreaterThan(goal))]);
  };
  try {
    await progress();
    await sleep(randomFrom(SEED)(100));
    const before = (await hello(db)).primary;
    await disturb(db, before);
    await progress();
    expect((await hello(db)).primary).not.toBe(before);
  } finally {
    done = true;
  }
  await callers;
  expect([await journals.countDocuments({ _id: { $in: acknowledged } }), await journals.countDocuments()]).toEqual([
    acknowledged.length,
    acknowledged.length,
  ]);
  expect((await book.verify()).problems).toEqual([]);
}

test("a step-down loses nothing acknowledged, and stores nothing twice", () =>
  underLoad((db) => db.admin().command({ replSetStepDown: 5, secondaryCatchUpPeriodSecs: 4 })));

test("nor does killing the primary", () =>
  underLoad((_, primary) => {
    const { instanceInfo } = server.set.servers.find((member) => primary.endsWith(`:${member.instanceInfo.port}`));
    instanceInfo.instance.mongodProcess.kill("SIGKILL");
  }));
