// Fails each database step of each kind of write in turn.
import { CommitUnknownError, MediciError } from "typed-ledger";
import { expect, test } from "vitest";
import {
  abortAbandoned,
  begin,
  commandsOf,
  connect,
  errorOf,
  failCommand,
  move,
  open,
  quietServer,
  settled,
  times,
} from "../support/ledger.js";
import { lowerThresholds } from "../support/thresholds.js";

lowerThresholds();
const server = quietServer();
const appName = "victim";
const accounts = { "Assets:Cash": { type: "asset" }, Income: { type: "income", min: 0 } };

async function start() {
  const ledger = await open(
    { accounts },
    { server: server.uri, connection: { appName, monitorCommands: true, minHeartbeatFrequencyMS: 10 } },
  );
  await ledger.book.rebuild();
  const control = await connect(ledger.uri);
  const fail = async (mode, data) => {
    const off = await failCommand(control, mode, { appName, ...data });
    return async () => {
      await off();
      await abortAbandoned(control, appName);
    };
  };
  return { ...ledger, fail, control };
}

const FAULTS = {
  "a plain error": { errorCode: 8 },
  "a transient error": { errorCode: 112, errorLabels: ["TransientTransactionError"] },
  "a dropped connection": { closeConnection: true },
};

/** Each prepares a write of `memo`, and says how many entries it stores. The result may be called again as a repeat. */
const WRITES = {
  commit: ({ book }, memo) => [1, () => [move(book, 1, { memo }).commit({ idempotencyKey: memo })]],
  "commit without a key": ({ book }, memo) => {
    const entry = move(book, 1, { memo });
    return [1, () => [entry.commit()]];
  },
  void: async ({ book }, memo) => {
    const journal = await move(book).commit();
    return [1, () => [journal.void(memo, { idempotencyKey: memo })]];
  },
  commitAll: ({ book, Book, commitAll }, memo) => [
    2,
    () => [commitAll([move(book, 1, { memo }), move(new Book("Other"), 1, { memo })], { idempotencyKey: memo })],
  ],
  group: ({ book }, memo) => [
    1,
    () =>
      Array.from({ length: 7 }, (_, index) => move(book, 1, { memo }).commit({ idempotencyKey: `${memo} ${index}` })),
  ],
  capture: async ({ book }, memo) => {
    const hold = await move(book, 1, { memo }).hold();
    return [1, () => [book.capture(hold._id)]];
  },
};

test.each(Object.keys(WRITES))(
  "%s is stored once if acknowledged, and not at all if refused",
  { tags: "long" },
  async (kind) => {
    const ledger = await start();
    const { book, Book, lines, journals, fail } = ledger;
    const commands = commandsOf(ledger.connection);
    const [, rehearse] = await WRITES[kind](ledger, "Rehearsal");
    await settled(ledger);
    commands.length = 0;
    await Promise.all(rehearse());
    const steps = commands.map(({ commandName }) => commandName).filter((name) => name !== "hello");
    expect(steps).toEqual(expect.arrayContaining(["insert", "commitTransaction"]));

    const tally = { acknowledged: 0, refused: 0 };
    for (const [name, fault] of Object.entries(FAULTS)) {
      for (const step of steps.keys()) {
        const memo = `${name} at step ${step}`;
        const [size, write] = await WRITES[kind](ledger, memo);
        const expectStored = async (count) =>
          expect([await journals.countDocuments({ memo }), await lines.countDocuments({ memo })], memo).toEqual([
            count * size,
            2 * count * size,
          ]);

        // The fail point counts the commands of the upkeep too, so the upkeep must be at rest.
        await settled(ledger);
        // The fail point can skip commands or count them, but not both. So it is lifted once it has struck.
        const off = await fail({ skip: step }, { failCommands: [...new Set(steps)], ...fault });
        const client = ledger.connection.getClient();
        let lifted;
        const lift = () => (lifted ??= off());
        client.once("commandFailed", lift);
        const outcomes = await Promise.allSettled(write());
        client.off("commandFailed", lift);
        await lift();

        const errors = outcomes.flatMap((outcome) => outcome.reason ?? []);
        for (const error of errors) expect(error).toMatchObject({ name: "TransactionError", cause: expect.any(Error) });
        await expectStored(outcomes.length - errors.length);
        tally[errors.length > 0 ? "refused" : "acknowledged"]++;
        await Promise.all(write());
        await expectStored(outcomes.length);
      }
    }
    expect(tally.acknowledged).toBeGreaterThan(steps.length);
    if (kind !== "group") expect(tally.refused).toBeGreaterThan(1);
    for (const each of [book, new Book("Other")]) expect((await each.verify()).problems).toEqual([]);
  },
);

const UNCONFIRMED = {
  writeConcernError: { code: 64, errmsg: "waiting for replication timed out", errInfo: { wtimeout: true } },
};

test.each(Object.keys(WRITES))("an unknown outcome of %s has its own error, and a repeat settles it", async (kind) => {
  const ledger = await start();
  for (const [memo, fault, isStored] of [
    ["Reply lost", UNCONFIRMED, true],
    ["Request lost", { closeConnection: true }, false],
  ]) {
    const [size, write] = await WRITES[kind](ledger, memo);
    const off = await ledger.fail("alwaysOn", { failCommands: ["commitTransaction"], ...fault });
    const errors = await Promise.all(write().map(errorOf));
    await off();
    for (const error of errors) expect(error, error.message).toBeInstanceOf(CommitUnknownError);
    const ids = errors.flatMap((error) => error.journals).sort();
    const stored = async () => (await ledger.journals.distinct("_id", { memo })).map(String).sort();
    expect(await stored()).toEqual(isStored ? ids : []);
    const repeated = (await Promise.all(write()))
      .flat()
      .map(({ _id }) => String(_id))
      .sort();
    expect([await stored(), repeated.length]).toEqual([repeated, size * errors.length]);
  }
  expect((await ledger.book.verify()).problems).toEqual([]);
});

test("an unknown outcome of a release is settled by repeating it", async () => {
  const { book, fail } = await start();
  const { _id } = await move(book).hold();
  const off = await fail("alwaysOn", { failCommands: ["commitTransaction"], ...UNCONFIRMED });
  expect(await errorOf(book.release(_id))).toBeInstanceOf(CommitUnknownError);
  await off();
  expect((await book.release(_id)).status).toBe("released");
});

test("a commit whose first replies are lost is acknowledged, once", async () => {
  const { book, fail, stored } = await start();
  const off = await fail({ times: 3 }, { failCommands: ["commitTransaction"], ...UNCONFIRMED });
  await times(3, () => move(book).commit());
  await off();
  expect(await stored()).toEqual([3, 6]);
});

test("in a caller's transaction the driver's error passes untouched, so that it is retried", async () => {
  const { book, fail, mongoTransaction, stored } = await start();
  const entry = move(book);
  const seen = [];
  const off = await fail({ times: 2 }, { failCommands: ["insert"], ...FAULTS["a transient error"] });
  await mongoTransaction((session) =>
    entry.commit({ session }).catch((error) => Promise.reject((seen.push(error), error))),
  );
  await off();
  expect(seen.map((error) => [error instanceof MediciError, error.code])).toEqual([
    [false, 112],
    [false, 112],
  ]);
  expect(await stored()).toEqual([1, 2]);
});

test.each([
  ["the journal", 1],
  ["the journal and the abort after it", 2],
])("a caller who swallows an error of %s cannot commit half an entry", async (_, count) => {
  const { book, fail, connection, stored } = await start();
  const session = await begin(connection);
  // The lines go in by upsert, and this strikes the journal. The server leaves the transaction open.
  await fail({ times: count }, { failCommands: ["insert", "abortTransaction"], errorCode: 8 });
  await errorOf(move(book).commit({ session }));
  await expect(session.commitTransaction()).rejects.toThrow("aborted");
  expect(await stored()).toEqual([0, 0]);
});

test("a read survives a failure at each of its steps", async () => {
  const { book, fail } = await start();
  await move(book, 5, { date: 1 }).commit();
  for (const failCommands of [["find"], ["aggregate"]]) {
    for (const fault of [FAULTS["a transient error"], FAULTS["a dropped connection"]]) {
      const off = await fail({ times: 3 }, { failCommands, ...fault });
      expect(await book.balance({ account: "Income", start_date: 1 })).toEqual({ balance: 5, notes: 1 });
      await off();
    }
  }
});
