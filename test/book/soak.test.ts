// Many callers at once, on three members, under kills, step-downs and edits. `docs/contributing.md` has the method.
/** @module-tag long */
import { describe, expect, test } from "vitest";
import { ownServer } from "../support/ledger.js";
import { CARDS, CLOSED_BOOKS, WALLETS } from "../support/soak/app.js";
import { entriesOf, netByAccount } from "../support/soak/lines.js";
import { expectSoundSoak, faultsIn, kindsOf } from "../support/soak/verdict.js";

const server = ownServer(3);
let record;

test("no bound is crossed, no write is lost, and every balance is right", { timeout: 3_600_000 }, () =>
  expectSoundSoak({ server: server.uri }, (made) => (record = made)),
);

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
      ({ id, lines }) =>
        id === call.id && [...netByAccount(lines)].some(([account, net]) => net && WALLETS.includes(account)),
    );
  const last = (kind) => record.calls.findLast((call) => isIn(kind)(call) && movesMoney(call));
  const lastDrain = () => record.calls.findLast((call) => isIn("commit")(call) && call.entry.lines[0][0] === "drain");
  // An empty wallet has the same answer at the start of the history.
  const lastRead = (kind) =>
    record.calls.findLast(
      (call) => call.kind === kind && call.result && call.result.posted !== 0 && CLOSED_BOOKS.includes(call.book),
    );

  const firstPayment = () =>
    record.calls.find(({ card, kind, id, ignoreLimits }) => card && kind === "commit" && id && !ignoreLimits);
  const withoutTerms = (commit) => ({
    ...commit,
    changes: commit.changes.filter(({ collection }) => collection !== "terms"),
  });

  /** The record with every wallet frozen just before a call's commit. */
  function frozenBefore(call) {
    const commit = commitOf(call);
    const changes = entriesOf(commit)
      .flatMap(({ lines }) => lines)
      .filter(({ accounts }) => !CARDS.includes(accounts))
      .map(({ book, accounts }) => ({ collection: "terms", after: { book, account: accounts, status: "frozen" } }));
    return {
      ...record,
      commits: record.commits.flatMap((each) => (each === commit ? [{ changes }, withoutTerms(commit)] : each)),
    };
  }

  function sealedOver() {
    const { book } = record.calls.find(({ kind, result }) => kind === "close" && result);
    const call = record.calls.findLast((each) => isIn("commit")(each) && each.book === book);
    return withLines(call, (line) => ({ ...line, datetime: new Date(0) }));
  }

  /** The record with one more commit, which raises a hold that never expires. */
  function raisedByNobody() {
    const isLasting = ({ collection, after }) =>
      collection === "holds" && after.expiresAt === null && CLOSED_BOOKS.includes(after.book);
    const before = record.commits.flatMap(({ changes }) => changes).find(isLasting).after;
    const changes = [{ collection: "holds", before, after: { ...before, lines: before.lines.map(enlarged) } }];
    return { ...record, commits: [...record.commits, { ...record.commits.at(-1), changes }] };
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
    ["cap passed", () => withLines(firstPayment(), enlarged)],
    [
      "wrong record",
      () => ({
        ...withLines(firstPayment(), enlarged),
        calls: withCall(firstPayment(), { ignoreLimits: ["caps"] }).calls,
      }),
    ],
    ["not opened", () => ({ ...record, commits: record.commits.map(withoutTerms) })],
    [
      "wrong answer",
      () =>
        withCall(
          record.calls.findLast(({ kind, result }) => kind === "used" && result),
          { result: { used: -1 } },
        ),
    ],
    ["frozen", () => frozenBefore(last("capture"))],
    ["in a sealed period", sealedOver],
    ["lost", () => ({ ...record, commits: record.commits.slice(0, record.commits.indexOf(commitOf(last("void")))) })],
    ["unacknowledged", () => withCall(last("commit"), { id: undefined })],
    ["unacknowledged", raisedByNobody],
    ["bound crossed", raisedByNobody],
    ["wrong answer", () => withCall(lastRead("balance"), { result: { balance: 0.5, notes: 1 } })],
    ["wrong answer", () => withCall(lastRead("statement"), { result: { closing: 0.5 } })],
    ["wrong answer", () => withCall(lastRead("available"), { start: 0, end: 0 })],
  ])("says %s", (kind, tamper) => {
    expect(kindsOf(faultsIn(tamper()).faults)).toHaveProperty([kind]);
  });
});
