import { describe, expect, onTestFinished, test } from "vitest";
import {
  begin,
  eventually,
  failCommand,
  move,
  open,
  outcomeOf,
  ownServer,
  quietServer,
  times,
  SERVERS,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const server = quietServer();

/** Follows a book until the test ends. It resolves once the stream is open. */
async function follow(book, after) {
  const feed = { entries: [], cursors: [], stop: new AbortController() };
  feed.ended = (async () => {
    for await (const entry of book.watch({
      after,
      signal: feed.stop.signal,
      onCursor: (cursor) => feed.cursors.push(cursor),
    }))
      feed.entries.push(entry);
  })();
  onTestFinished(() => (feed.stop.abort(), feed.ended));
  await eventually(() => expect(feed.cursors).not.toEqual([]));
  const memos = (expected) =>
    eventually(() => expect(feed.entries.map(({ journal }) => journal.memo)).toEqual(expected));
  return { ...feed, memos };
}

const openStreams = ({ connection }) =>
  connection
    .getClient()
    .db("admin")
    .aggregate([
      { $currentOp: { idleCursors: true } },
      { $match: { ns: `${connection.name}.medici_journals`, cursor: { $exists: true } } },
    ])
    .toArray();

test("each entry comes once, whole and in commit order: late ones, groups, voids and Medici's", async () => {
  const { book, Book, connection, uri, initModels } = await open();
  await initModels();
  const medici = await startPeer("medici", uri);
  await move(book, 1, { memo: "Before" }).commit();
  const feed = await follow(book);
  const [late, aborted] = await times(2, () => begin(connection));
  await move(book, 1, { memo: "Late" }).commit({ session: late });
  await move(book, 1, { memo: "Aborted" }).commit({ session: aborted });
  const group = await times(30, (index) => move(book, 1, { memo: `G${index}` }).commit());
  await move(new Book("Other")).commit();
  await medici.call("commit", "Main", {
    memo: "Medici",
    lines: [
      ["debit", "A", 2],
      ["credit", "B", 2],
    ],
  });
  await Promise.all([late.commitTransaction(), aborted.abortTransaction()]);
  await group[0].void("Void");
  const all = [...group.map(({ memo }) => memo), "Medici", "Late", "Void"];
  await feed.memos(all);
  const { journal, lines } = feed.entries[30];
  expect({ ...journal, lines }).toEqual(await book.journal(journal._id));

  const restarted = await open({}, { uri });
  await (await follow(restarted.book, feed.entries[10].cursor)).memos(all.slice(11));
  await (await follow(restarted.book, feed.cursors[0])).memos(all);
});

test("an idle book's cursor moves on, and the feed outlasts a dropped collection", async () => {
  const { book, Book, journals } = await open();
  await move(book).commit();
  const feed = await follow(book);
  await eventually(async () => {
    await move(new Book("Other")).commit();
    expect(feed.cursors.at(-1)).not.toBe(feed.cursors[0]);
  });
  const idle = feed.cursors.at(-1);
  await journals.drop();
  await move(book, 1, { memo: "After" }).commit();
  await feed.memos(["After"]);
  await (await follow(book, idle)).memos(["After"]);
});

test("leaving the loop, or aborting the signal, closes the stream", async () => {
  const ledger = await open();
  const { book } = ledger;
  await move(book).commit();
  const feed = await follow(book);
  await eventually(async () => expect(await openStreams(ledger)).toHaveLength(1));
  feed.stop.abort();
  await feed.ended;
  await move(book).commit();
  for await (const { cursor } of book.watch({ after: feed.cursors[0] })) if (cursor) break;
  const waiting = book.watch()[Symbol.asyncIterator]();
  expect(await Promise.all([waiting.next(), waiting.return()])).toMatchObject([{ done: true }, { done: true }]);
  await eventually(async () => expect(await openStreams(ledger)).toEqual([]));
});

test("a cursor that the server no longer has, or a damaged one, is refused", async () => {
  const { book, Book } = await open();
  const first = (from, after) => outcomeOf(from.watch({ after })[Symbol.asyncIterator]().next());
  await move(book).commit();
  const { cursors } = await follow(book);
  expect([await first(book, "x"), await first(new Book("Other"), cursors[0])]).toEqual([
    "InvalidInputError",
    "InvalidInputError",
  ]);
  expect(await first((await open({}, { server: SERVERS.standalone })).book)).toBe("ReplicaSetRequiredError");

  // A young server has lost no history, so it is made to say that it has.
  const own = await open({}, { server: server.uri, connection: { appName: "behind" } });
  const {
    cursors: [cursor],
    stop,
    ended,
  } = await follow(own.book);
  stop.abort();
  await ended;
  const off = await failCommand(
    own.connection,
    { times: 1 },
    { failCommands: ["aggregate"], errorCode: 286, appName: "behind" },
  );
  expect(await first(own.book, cursor).finally(off)).toBe("CursorExpiredError");
});

describe("on three members,", { tags: "long" }, () => {
  const three = ownServer(3);

  test("across a step-down and a dead primary, each entry comes once and in order", async () => {
    const { book, db } = await open({}, { server: three.uri, connection: { heartbeatFrequencyMS: 500 } });
    const feed = await follow(book);
    const memos = [];
    const write = async (count) => {
      for (let turn = 0; turn < count; turn++) {
        const commit = (memo) => move(book, 1, { memo }).commit({ idempotencyKey: memo });
        const memo = String(memos.length);
        memos.push((await commit(memo).catch(() => commit(memo))).memo);
      }
    };
    await write(5);
    await Promise.all([
      write(10),
      db.admin().command({ replSetStepDown: 3, secondaryCatchUpPeriodSecs: 2, force: true }),
    ]);
    await write(1);
    const { primary } = await db.command({ hello: 1 });
    three.set.servers
      .find(({ instanceInfo }) => primary.endsWith(`:${instanceInfo.port}`))
      .instanceInfo.instance.mongodProcess.kill("SIGKILL");
    await write(10);
    await feed.memos(memos);
  });
});

test("a feed starts at the call, however late it is iterated", async () => {
  const { book, connection } = await open({}, { server: server.uri, connection: { appName: "late" } });
  await move(book, 1, { memo: "Before" }).commit();
  // Even where the server is slow to say where the feed starts.
  const slow = { failCommands: ["aggregate"], appName: "late", blockConnection: true, blockTimeMS: 300 };
  await failCommand(connection, { times: 1 }, slow);
  const feed = book.watch();
  for (const memo of ["First", "Second"]) await move(book, 1, { memo }).commit();
  const { value } = await feed.next();
  await feed.return();
  expect(value.journal.memo).toBe("First");
});

test("a connection's timeoutMS does not end a feed that is waiting", async () => {
  const { book } = await open({}, { connection: { timeoutMS: 1_000 } });
  await eventually(() => move(book).commit({ idempotencyKey: "before" }));
  const feed = await follow(book);
  await eventually(() => expect(feed.cursors.length).toBeGreaterThan(2));
  await eventually(() => move(book, 1, { memo: "Later" }).commit({ idempotencyKey: "later" }));
  await feed.memos(["Later"]);
});
