// Runs the soak for long enough, and applies every check to its record. The checks require that:
//
// - no write took a wallet past a bound, holds included, or took money out of a frozen one;
// - no write moved money in a card that was not open, or passed its cap without being allowed to and recording that;
// - each drain emptied its wallet, and each draw emptied one before it took from the next, but for what was held
//   during its call;
// - no entry was refunded, and no hold captured, for more than it had;
// - each seal counted every line of its period, and no line was added there afterwards;
// - every acknowledged write is stored once and whole, a refused one is not, and nothing else is stored;
// - a transaction's order, its change of stock and its entries are stored together, or not at all;
// - every write of the load that comes at a fixed rate was answered within 45 seconds, or 90 on a cluster;
// - each `balance` and `available` was the sum of the stored lines and holds at some moment of its call.
//
// A call is exempt from the rules on wallets and on reads only if it concerns an edited account, and began before that
// edit had to be noticed. Other tests tamper with a history, to show that each check can fail.
import { writeFileSync } from "node:fs";
import { expect } from "vitest";
import { SEED } from "../ledger.js";
import { CLOSED_BOOKS, HAS_CAPS } from "./app.js";
import { checkApp } from "./check-app.js";
import { checkCaps } from "./check-caps.js";
import { checkReads } from "./check-reads.js";
import { checkWrites } from "./check-writes.js";
import { runSoak } from "./run.js";

/** `npm run test:soak` sets these. Without them, it runs for twenty seconds. */
const OPERATIONS = Number(process.env.SOAK_OPERATIONS ?? 0);
const LIBRARY = process.env.SOAK_RELEASE ?? "ours";
const LOAD = process.env.SOAK_LOAD ?? "racing";

/** The errors that an operation may lawfully meet. */
const REFUSALS = {
  commit: /^(BalanceLimit|CapExceeded|AccountStatus|PeriodClosed)Error/,
  hold: /^(BalanceLimit|CapExceeded|AccountStatus)Error/,
  capture:
    /^(BalanceLimit|CapExceeded|AccountStatus|HoldClosed|PeriodClosed)Error|that is held|no line on it|cannot be exceeded/,
  adjust: /^(BalanceLimit|CapExceeded|AccountStatus|HoldClosed)Error|cannot be raised/,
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

export function faultsIn({ calls, ...rest }) {
  const errors = calls.filter((call) => call.error && !isLawful(call));
  const answered = { ...rest, calls: calls.filter(({ error }) => !error) };
  const reads = checkReads(answered);
  const unexpected = errors.map(({ key, error }) => `unexpected error: ${key} met ${error.name}: ${error.message}`);
  return {
    ...reads,
    faults: [
      ...unexpected,
      ...checkWrites(answered),
      ...checkCaps(answered),
      ...checkApp({ ...rest, calls }),
      ...reads.faults,
    ],
  };
}

function countsOf(names) {
  const counts = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

export const kindsOf = (faults) => countsOf(faults.map((fault) => fault.split(":")[0]));

/** What the checks below need to have happened. */
const WANTED = [
  ...NEEDED.map((kind) => (call) => call.kind === kind && call.result && CLOSED_BOOKS.includes(call.book)),
  (call) => call.entry?.lines[0][0] === "drain" && call.id && CLOSED_BOOKS.includes(call.book),
  ({ parts, wait, result }) => parts?.[0].kind === "commit" && wait === "all" && result,
  ({ noticeMs }) => noticeMs !== undefined,
  ({ error }) => !HAS_CAPS || error?.name === "CapExceededError",
  ({ card, kind, id, ignoreLimits }) => !HAS_CAPS || (card && kind === "commit" && id && !ignoreLimits),
  ({ kind, result }) => !HAS_CAPS || (kind === "used" && result),
];

/** On a busy machine, the usual length may be too short for every kind of call and of disturbance. */
function isDone({ operations, ms, hasMetAll }, calls) {
  const isLongEnough = OPERATIONS ? operations >= OPERATIONS : ms >= 20_000;
  return isLongEnough && hasMetAll && WANTED.every((isWanted) => calls.some(isWanted));
}

/** Runs the soak on a `server` or a `cluster`, and checks it. `onRecord` gets what happened before anything is checked. */
export async function expectSoundSoak(where, onRecord = () => undefined) {
  const record = await runSoak({ ...where, library: LIBRARY, load: LOAD, seed: SEED, isDone });
  onRecord(record);
  const { faults, checked, excused } = faultsIn(record);
  const done = countsOf(record.calls.map(({ kind, error }) => error?.name ?? kind));
  const report = { ...record.counts, checked, excused, ...done };
  if (process.env.SOAK_REPORT) writeFileSync(process.env.SOAK_REPORT, JSON.stringify(report));

  expect(kindsOf(faults), faults.slice(0, 20).join("\n")).toEqual({});
  expect(record.documents).toEqual(record.stored);
  // An edit may itself take a wallet past its bound, or delete an entry that has a key.
  const isExpected = ({ kind, book }) =>
    ["limit-exceeded", "orphan-key"].includes(kind) && !CLOSED_BOOKS.includes(book);
  expect(record.problems.filter((problem) => !isExpected(problem))).toEqual([]);
  expect(Object.keys(done)).toEqual(expect.arrayContaining([...NEEDED, "BalanceLimitError"]));
  expect(record.edits.length).toBeGreaterThan(0);
  expect(checked).toBeGreaterThan(4 * excused);
}
