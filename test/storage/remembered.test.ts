// A process remembers the sums that it has just read. They must give way to all that totals give way to.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { tuning } from "../../src/storage/totals/tuning.js";
import {
  backUp,
  begin,
  commandsOf,
  errorOf,
  eventually,
  fill,
  move,
  open,
  ownServer,
  times,
} from "../support/ledger.js";
import { mended } from "../support/totals.js";

// Nothing is folded, looked for or forgotten unless a test asks for it.
const STILL = { pauseMs: 600_000, lookEveryMs: 600_000, longTail: 1e6, longLead: 1e6, rememberedSums: 10_000 };
Object.assign(tuning, STILL);
const server = ownServer();
const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };

function tuned(settings) {
  Object.assign(tuning, settings);
  onTestFinished(() => void Object.assign(tuning, STILL));
}

/** A wallet with 100 in the totals, and 10 more in numbered lines that only the process's memory has summed. */
async function remembering() {
  const ledger = await open({ accounts }, { server: server.uri, connection: { monitorCommands: true } });
  const { book } = ledger;
  const topUp = (to = "Wallets:1") => times(10, () => move(book, 1, { from: "Cash", to }).commit());
  const commands = commandsOf(ledger.connection);
  /** A balance, and whether it came from memory alone. */
  const read = async (account = "Wallets:1") => {
    commands.length = 0;
    const { balance } = await book.balance({ account });
    const asked = JSON.stringify(commands.map(({ command }) => command.pipeline));
    return [balance, asked.includes('"witnesses"') && !asked.includes('"highest"')];
  };
  await fill(ledger, 100, { from: "Cash", to: "Wallets:1" });
  const restoreLines = await backUp(ledger.lines);
  const restoreTotals = await backUp(ledger.totals);
  const restoreAll = await backUp(ledger.lines, ledger.totals);
  // Either end of a group can be the witness, whose loss would show by itself.
  const inner = (await topUp())[5];
  await eventually(async () => expect(await read()).toEqual([110, true]));
  return { ...ledger, topUp, read, inner, restoreLines, restoreTotals, restoreAll };
}

test("a read adds the lines since the last one, of every writer, and those of sub-accounts", async () => {
  const { book, lines, read, topUp, uri } = await remembering();
  await topUp();
  await topUp("Wallets:10");
  const other = await open({}, { uri });
  await times(10, () => move(other.book, 1, { to: "Wallets:1:Savings" }).commit());
  await lines.insertOne({ book: "Main", accounts: "Wallets:1", credit: 5, debit: 0, datetime: new Date() });
  expect(await read()).toEqual([135, true]);
  expect((await errorOf(move(book, 136, { from: "Wallets:1", to: "Cash" }).commit())).name).toBe("BalanceLimitError");
  await move(book, 135, { from: "Wallets:1", to: "Cash" }).commit();
  expect(await read()).toEqual([0, true]);
});

test("accounts that were last read at different times each count a line once", async () => {
  const { book, topUp, read } = await remembering();
  await topUp();
  await topUp("Wallets:2");
  await read("Wallets:2");
  await topUp("Wallets:2");
  const both = await times(2, (index) => book.balance({ account: `Wallets:${index + 1}` }));
  expect(both.map(({ balance }) => balance)).toEqual([120, 20]);
});

test.each([
  ["an edit through the model", 109, ({ models, inner }) => models.Transaction.deleteMany({ _journal: inner._id })],
  ["a wipe", 0, ({ lines }) => lines.deleteMany({})],
  ["a restore of the lines", 100, ({ restoreLines }) => restoreLines()],
  [
    "a restore of everything, after which the same numbers are given out again",
    100,
    async ({ restoreAll, uri }) => {
      await restoreAll();
      const other = await open({}, { uri });
      await times(10, () => move(other.book, 1, { to: "Wallets:2" }).commit());
    },
  ],
  [
    "a restore of the totals, after which the same numbers are given out again",
    130,
    async ({ restoreTotals, uri }) => {
      await restoreTotals();
      const other = await open({}, { uri });
      await times(10, () => move(other.book, 1, { to: "Wallets:1" }).commit());
      await times(10, () => move(other.book, 1, { to: "Wallets:1" }).commit());
    },
  ],
  [
    "an edit that another process has checked the totals for",
    109,
    async ({ models, inner, uri }) => {
      await models.Transaction.deleteMany({ _journal: inner._id });
      await mended(await open({}, { uri }));
    },
  ],
  [
    "an edit by the driver, and a rebuild() in another process",
    109,
    async ({ lines, inner, uri, topUp }) => {
      await topUp("Wallets:2");
      await lines.deleteMany({ _journal: inner._id });
      await (await open({}, { uri })).book.rebuild();
    },
  ],
])("after %s, the next balance and the next limit are right", async (_, left, change) => {
  const ledger = await remembering();
  await change(ledger);
  const spend = move(ledger.book, left + 1, { from: "Wallets:1", to: "Cash" });
  expect((await errorOf(spend.commit())).name).toBe("BalanceLimitError");
  expect((await ledger.read())[0]).toBe(left);
});

test("what a caller's transaction saw is not kept, since it may be undone", async () => {
  const { book, connection, lines, read, topUp } = await remembering();
  await topUp();
  const session = await begin(connection);
  await lines.updateMany({ accounts: "Wallets:1" }, { $set: { credit: 1000 } }, { session });
  await book.available({ account: "Wallets:1" }, { session });
  await session.abortTransaction();
  expect(await read()).toEqual([120, true]);
});

test("a sum is made from the totals again once it is as old as a look, however often it is read", async () => {
  const { read } = await remembering();
  await sleep(100);
  expect(await read()).toEqual([110, true]);
  tuned({ lookEveryMs: 100 });
  expect(await read()).toEqual([110, false]);
});

test("only so many sums are kept, and the least recent goes first", async () => {
  const { read } = await remembering();
  tuned({ rememberedSums: 2 });
  for (const account of ["Wallets:2", "Wallets:1", "Wallets:3"]) await read(account);
  expect([await read(), await read("Wallets:2")]).toEqual([
    [110, true],
    [0, false],
  ]);
});
