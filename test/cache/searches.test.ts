// A search for edits counts only with proof. The odd replies of servers that we lack are imitated on top of a real one.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { SEARCHED_TO_ID } from "../../src/cache/ids.js";
import { tuning } from "../../src/storage/tuning.js";
import { commandsOf, eventually, fill, move, open, quietServer, warnings } from "../support/ledger.js";
import { mended } from "../support/totals.js";

tuning.searchEveryMs = 500;
const server = quietServer();
const SNAPSHOT_MS = 300;
const start = (options) =>
  open({}, { server: server.uri, book: { balanceSnapshotSec: SNAPSHOT_MS / 1000 }, ...options });
const balanceOf = async ({ book }) => (await book.balance({ account: "Income" })).balance;
const hex = (number) => number.toString(16).padStart(8, "0");

/** Makes the ledger's change streams go through `change`, which is given the real stream and its options. */
function alterStreams({ db }, change) {
  const watch = db.watch.bind(db);
  vi.spyOn(db, "watch").mockImplementation((pipeline, options) => change(watch, pipeline, options));
}

function alterReplies({ db }, isAffected) {
  const command = db.command.bind(db);
  vi.spyOn(db, "command").mockImplementation(async (document, options) => {
    const { operationTime, $clusterTime, ...bare } = await command(document, options);
    return isAffected(document) ? bare : { operationTime, $clusterTime, ...bare };
  });
}

/** A stream that gives some empty replies first, with a resume token of its own. */
function slowToStart(stream, empties, token) {
  return {
    tryNext: async () => (empties-- > 0 ? null : stream.tryNext()),
    close: () => stream.close(),
    get resumeToken() {
      return empties >= 0 ? token : stream.resumeToken;
    },
  };
}

const ODD_SERVERS = {
  "ping answers a bare ok": [false, (ledger) => alterReplies(ledger, ({ ping }) => ping)],
  "no reply has a time": [true, (ledger) => alterReplies(ledger, () => true)],
  "a stream answers empty before its shards have": [
    false,
    (ledger) =>
      alterStreams(ledger, (watch, pipeline, options) => {
        const { t, i } = options.startAtOperationTime ?? {};
        const token = options.startAfter ?? (t && { _data: `82${hex(t)}${hex(i)}2B0229296E04` });
        return slowToStart(watch(pipeline, options), 2, token);
      }),
  ],
  "a stream has a token of another form": [
    true,
    (ledger) =>
      alterStreams(ledger, (watch, pipeline, options) => slowToStart(watch(pipeline, options), 1, { _data: "0123" })),
  ],
};

test.each(Object.keys(ODD_SERVERS))("an edit shows in time where %s", async (name) => {
  const [warns, alter] = ODD_SERVERS[name];
  const ledger = await start();
  const topUp = await move(ledger.book, 1000).commit();
  await fill(ledger);
  await mended(ledger);
  const seen = warnings();
  alter(ledger);
  await ledger.lines.deleteMany({ _journal: topUp._id });
  for (let turn = 0; turn < 3; turn++) {
    await sleep(SNAPSHOT_MS + 20);
    expect(await balanceOf(ledger)).toBe(150);
  }
  expect(seen.filter(({ code }) => code === "TYPED_LEDGER_EDITS_UNNOTICED")).toHaveLength(warns ? 1 : 0);
});

test("an edit shows in time where the history has a gap, as after a restore on another server", async () => {
  const ledger = await open({}, { server: server.uri });
  await fill(ledger);
  await mended(ledger);
  await ledger.lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } });
  const { operationTime } = await ledger.db.command({ find: "medici_totals" });
  const restored = await open({}, { uri: ledger.uri });
  // Another server's history also lacks the write of a search, which the first ledger may still be finishing.
  const $match = { clusterTime: { $gt: operationTime }, "documentKey._id": { $ne: SEARCHED_TO_ID } };
  alterStreams(restored, (watch, pipeline, options) => watch([{ $match }, ...pipeline], options));
  // A first read of so few lines sums them, and needs no search.
  expect([await balanceOf(restored), await balanceOf(restored)]).toEqual([151, 151]);
});

test(
  "a process that cannot search a long gap in time moves the place on, so the next one need not",
  { tags: "long" },
  async () => {
    const ledger = await open({}, { server: server.uri });
    await fill(ledger);
    await mended(ledger);
    const place = async () => (await ledger.totals.findOne({ _id: "changes" })).searchedTo;
    const stamp = async () => (await ledger.totals.findOne({ _id: "doubts" })).lines;
    const [placeBefore, stampBefore] = [await place(), await stamp()];
    await sleep(3_000);
    await ledger.db.collection("other").insertOne({});

    // Its stream is busy with another database's writes, and gets nowhere.
    const first = await open({}, { uri: ledger.uri });
    const token = { _data: `82${hex(placeBefore.t)}${hex(placeBefore.i)}2B0229296E04` };
    alterStreams(first, (watch, pipeline, options) => slowToStart(watch(pipeline, options), Infinity, token));
    expect([await balanceOf(first), await balanceOf(first)]).toEqual([150, 150]);
    await eventually(async () => expect((await place()).t).toBeGreaterThan(placeBefore.t + 2));
    expect((await stamp()).greaterThan(stampBefore)).toBe(true);
    await first.connection.close();

    const second = await open({}, { uri: ledger.uri, connection: { monitorCommands: true } });
    const commands = commandsOf(second.connection);
    await mended(second);
    await balanceOf(second);
    const starts = commands.flatMap(({ command }) => command.pipeline?.[0]?.$changeStream?.startAtOperationTime ?? []);
    expect(starts[0].t).toBeGreaterThan(placeBefore.t + 2);
  },
);
