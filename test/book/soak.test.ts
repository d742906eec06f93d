// Many callers at once, on three members, under kills, step-downs and edits. `docs/guarantees.md` has the method.
/** @module-tag long */
import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { ownServer, SEED } from "../support/ledger.js";
import { CLOSED_BOOKS } from "../support/soak/app.js";
import { checkApp } from "../support/soak/check-app.js";
import { checkReads } from "../support/soak/check-reads.js";
import { checkWrites } from "../support/soak/check-writes.js";
import { entriesOf, netByAccount } from "../support/soak/lines.js";
import { runSoak } from "../support/soak/run.js";

/** `npm run test:soak` sets these. Without them, it runs for twenty seconds. */
const OPERATIONS = Number(process.env.SOAK_OPERATIONS ?? 0);
const LIBRARY = process.env.SOAK_RELEASE ?? "ours";
const LOAD = process.env.SOAK_LOAD ?? "racing";

/** The errors that an operation may lawfully meet. */
const REFUSALS = {
  commit: /^(BalanceLimit|AccountStatus|PeriodClosed)Error/,
  hold: /^(BalanceLimit|AccountStatus)Error/,
  capture: /^(BalanceLimit|AccountStatus|HoldClosed)Error|that is held/,
  release: /^HoldClosedError/,
  refund:
    /^(BalanceLimit|AccountStatus|PeriodClosed|RefundExceeded|JournalAlreadyVoided)Error|cannot be refunded|no line on it|both of its sides|equal debits and credits/,
  void: /^(BalanceLimit|AccountStatus|PeriodClosed|RefundExceeded|JournalAlreadyVoided)Error/,
  close: /closed through .* already/,
};

function isLawful({ kind, error, deadlineMs, isPart, parts, aborts }) {
  if (error.name === "DOMException") return deadlineMs !== undefined;
  if (error.name === "GivenUp") return aborts;
  if (error.name === "TransactionEndedError") return isPart;
  if (parts) return parts.some((part) => isLawful({ kind: part.kind, error }));
  return REFUSALS[kind]?.test(`${error.name}: ${error.message}`);
}

const NEEDED = [
  "transaction",
  "commit",
  "hold",
  "capture",
  "refund",
  "void",
  "freeze",
  "close",
  "balance",
  "available",
];

const server = ownServer(3);
let record;

function faultsIn({ calls, ...rest }) {
  const errors = calls.filter((call) => call.error && !isLawful(call));
  const answered = { ...rest, calls: calls.filter(({ error }) => !error) };
  const reads = checkReads(answered);
  const unexpected = errors.map(({ key, error }) => `unexpected error: ${key} met ${error.name}: ${error.message}`);
  return {
    ...reads,
    faults: [...unexpected, ...checkWrites(answered), ...checkApp({ ...rest, calls }), ...reads.faults],
  };
}

function countsOf(names) {
  const counts = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

const kindsOf = (faults) => countsOf(faults.map((fault) => fault.split(":")[0]));

/** What the checks below need to have happened. */
const WANTED = [
  ...NEEDED.map((kind) => (call) => call.kind === kind && call.result && CLOSED_BOOKS.includes(call.book)),
  (call) => call.entry?.lines[0][0] === "drain" && call.id && CLOSED_BOOKS.includes(call.book),
  ({ parts, wait, result }) => parts?.[0].kind === "commit" && wait === "all" && result,
  ({ noticeMs }) => noticeMs !== undefined,
];

/** On a busy machine, the usual length may be too short for every kind of call and of disturbance. */
function isDone({ operations, ms, kills, stepDowns }, calls) {
  const isLongEnough = OPERATIONS ? operations >= OPERATIONS : ms >= 20_000;
  return isLongEnough && kills > 0 && stepDowns > 0 && WANTED.every((isWanted) => calls.some(isWanted));
}

test("no bound is crossed, no write is lost, and every balance is right", { timeout: 3_600_000 }, async () => {
  record = await runSoak({ server: server.uri, library: LIBRARY, load: LOAD, seed: SEED, isDone });
  const { faults, checked, excused } = faultsIn(record);
  const done = countsOf(record.calls.map(({ kind, error }) => error?.name ?? kind));
  const report = { ...record.counts, checked, excused, ...done };
  if (process.env.SOAK_REPORT) writeFileSync(process.env.SOAK_REPORT, JSON.stringify(report));

  expect(kindsOf(faults), faults.slice(0, 20).join("\n")).toEqual({});
  expect(record.documents).toEqual(record.stored);
  // An edit may itself take a wallet past its bound.
  const isExpected = ({ kind, book }) => kind === "limit-exceeded" && !CLOSED_BOOKS.includes(book);
  expect(record.problems.filter((problem) => !isExpected(problem))).toEqual([]);
  expect(Object.keys(done)).toEqual(expect.arrayContaining([...NEEDED, "BalanceLimitError"]));
  expect(record.edits.length).toBeGreaterThan(0);
  expect(checked).toBeGreaterThan(4 * excused);
});

describe("the checker, given a history that was tampered with,", () => {
  const isIn = (kind) => (call) => call.kind === kind && call.id && CLOSED_BOOKS.includes(call.book);
  const commitOf = ({ id }) => record.commits.find((commit) => entriesOf(commit).some((entry) => entry.id === id));

  /** The record with each new line of one call's entry changed. */
  function withLines(call, change) {
    const isOwn = ({ collection, before, after }) =>
      collection === "lines" && !before && String(after._journal) === call.id;
    const commits = record.commits.map((commit) => ({
      ...commit,
      changes: commit.changes.map((each) => (isOwn(each) ? { ...each, after: change(each.after) } : each)),
    }));
    return { ...record, commits };
  }
  const withCall = (call, change) => ({
    ...record,
    calls: record.calls.map((each) => (each === call ? { ...call, ...change } : each)),
  });
  const enlarged = (line) => ({ ...line, credit: line.credit * 1000, debit: line.debit * 1000 });
  // A drain of an empty wallet posts zero, and so do its captures and refunds. Enlarging those would change nothing.
  const movesMoney = (call) =>
    entriesOf(commitOf(call)).some(
      ({ id, lines }) => id === call.id && [...netByAccount(lines).values()].some(Boolean),
    );
  const last = (kind) => record.calls.findLast((call) => isIn(kind)(call) && movesMoney(call));
  const lastDrain = () => record.calls.findLast((call) => isIn("commit")(call) && call.entry.lines[0][0] === "drain");
  const lastRead = (kind) => record.calls.findLast((call) => call.kind === kind && CLOSED_BOOKS.includes(call.book));

  /** The record with every wallet frozen just before a call's commit. */
  function frozenBefore(call) {
    const commit = commitOf(call);
    const changes = entriesOf(commit)
      .flatMap(({ lines }) => lines)
      .map(({ book, accounts }) => ({ collection: "terms", after: { book, account: accounts, status: "frozen" } }));
    const untouched = { ...commit, changes: commit.changes.filter(({ collection }) => collection !== "terms") };
    return {
      ...record,
      commits: record.commits.flatMap((each) => (each === commit ? [{ changes }, untouched] : each)),
    };
  }

  function sealedOver() {
    const { book } = record.calls.find(({ kind, result }) => kind === "close" && result);
    const call = record.calls.findLast((each) => isIn("commit")(each) && each.book === book);
    return withLines(call, (line) => ({ ...line, datetime: new Date(0) }));
  }

  const lastOrder = () =>
    record.calls.findLast(({ parts, wait, result }) => parts?.[0].kind === "commit" && wait === "all" && result);

  /** The record with the commit of an order split in two, or with its entries stored again. */
  function withOrder(change) {
    const isOwn = ({ collection, after }) => collection === "orders" && after._id === order.key;
    const order = lastOrder();
    const apart = ({ changes, ...commit }) =>
      change(
        changes,
        changes.filter(({ collection }) => ["lines", "journals"].includes(collection)),
      ).map((part) => ({ ...commit, changes: part }));
    return { ...record, commits: record.commits.flatMap((each) => (each.changes.some(isOwn) ? apart(each) : each)) };
  }

  test.each([
    ["not together", () => withOrder((all, entries) => [entries, all.filter((each) => !entries.includes(each))])],
    ["stored twice", () => withOrder((all, entries) => [all, entries])],
    ["refused and stored", () => withCall(last("commit"), { error: { name: "BalanceLimitError" } })],
    [
      "backlog",
      () =>
        withCall(
          record.calls.find(({ isSteady }) => isSteady),
          { start: 0 },
        ),
    ],
    ["bound crossed", () => withLines(last("capture"), enlarged)],
    ["over-captured", () => withLines(last("capture"), enlarged)],
    ["over-refunded", () => withLines(last("refund"), enlarged)],
    ["not as asked", () => withLines(last("commit"), enlarged)],
    ["half an entry", () => withLines(last("commit"), (line) => ({ ...line, credit: 0 }))],
    ["left unspent", () => withLines(lastDrain(), (line) => ({ ...line, credit: 0, debit: -9_000 }))],
    ["frozen", () => frozenBefore(last("capture"))],
    ["in a sealed period", sealedOver],
    ["lost", () => ({ ...record, commits: record.commits.slice(0, record.commits.indexOf(commitOf(last("void")))) })],
    ["unacknowledged", () => withCall(last("commit"), { id: undefined })],
    ["wrong answer", () => withCall(lastRead("balance"), { result: { balance: 0.5, notes: 1 } })],
    ["wrong answer", () => withCall(lastRead("available"), { start: 0, end: 0 })],
  ])("says %s", (kind, tamper) => {
    expect(kindsOf(faultsIn(tamper()).faults)).toHaveProperty([kind]);
  });
});
