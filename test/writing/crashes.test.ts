import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  abortAbandoned,
  eventually,
  move,
  open,
  quietServer,
  randomFrom,
  SCALE,
  SEED,
  times,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const server = quietServer();

test("kill -9 under load loses nothing acknowledged, and leaves no half entry", async () => {
  const random = randomFrom(SEED);
  const { book, Book, uri, connection, journals } = await open({}, { server: server.uri });
  for (let round = 0; round < 2 * SCALE; round++) {
    const peers = await times(2, (index) => startPeer("ours", uri, { eager: index === 0 }));
    for (const peer of peers) await peer.call("flood", "Main", 1 + random(40));
    await eventually(() => expect(peers.every((peer) => peer.acknowledged.length > 20)).toBe(true));
    for (const peer of peers) {
      await sleep(random(200));
      await peer.kill();
    }
    await abortAbandoned(connection, "peer");
    const acknowledged = peers.flatMap((peer) => peer.acknowledged);
    expect(await journals.countDocuments({ _id: { $in: acknowledged } })).toBe(acknowledged.length);
    expect((await book.verify()).problems).toEqual([]);
    expect(await book.trialBalance()).toEqual(await new Book("Main", { balanceSnapshotSec: 0 }).trialBalance());
  }
});

test.each([
  ["ours", "ours"],
  ["ours", "medici"],
])("the write-lock recipe never overdraws, from %s and %s at once", async (...libraries) => {
  const { book, uri, db } = await open({}, { server: server.uri });
  const peers = await Promise.all(
    libraries.map((library) =>
      startPeer(library, uri, { eager: true, book: { balanceSnapshotSec: library === "ours" ? 60 : 0 } }),
    ),
  );
  // Our new locks must collide even without the unique index. Medici's need it.
  if (!libraries.includes("medici")) await db.collection("medici_locks").dropIndexes();
  for (let wallet = 0; wallet < 3 * SCALE; wallet++) {
    const account = `Wallet:${wallet}`;
    const funds = 1 + 2 * (wallet % 3);
    await move(book, funds, { to: account }).commit();
    const paid = await times(10, (index) => peers[index % 2].call("withdraw", "Main", account, 1));
    expect([paid.filter(Boolean).length, (await book.balance({ account })).balance]).toEqual([funds, 0]);
  }
});
