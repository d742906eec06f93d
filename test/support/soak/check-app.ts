// Checks the app's own transactions, and the load that does not wait. It uses no code of the library.
import { insertedBy } from "./lines.js";

/** How long a write of the steady load may take. It may meet a transaction that sits on its lock, an election and a kill. */
const CLEARED_WITHIN_MS = 45_000;
/** A cluster's five servers saturate a small machine, and a book that is moving commits in two phases. */
const ON_A_CLUSTER_MS = 90_000;

/** For each memo and each order: the commits that stored it. */
function commitsByName(commits) {
  const found = new Map();
  for (const commit of commits) {
    const names = [
      ...insertedBy(commit, "journals").map(({ memo }) => `journal ${memo}`),
      ...insertedBy(commit, "holds").map(({ journal }) => `hold ${journal.memo}`),
      ...insertedBy(commit, "orders").map(({ _id }) => `order ${_id}`),
    ];
    for (const name of names) found.set(name, [...(found.get(name) ?? []), commit]);
  }
  return (kind, key) => found.get(`${kind} ${key}`) ?? [];
}

/** A transaction's order, its change of stock and its entries are stored once and together, or not at all. */
function* checkTogether({ commits, calls }) {
  const commitsOf = commitsByName(commits);
  for (const { key, parts, wait, error } of calls.filter(({ kind }) => kind === "transaction")) {
    const [commit] = commitsOf("order", key);
    if (error ? commit : !commit)
      yield `not together: ${key} ${error ? "failed, and its order is" : "committed, and its order is not"} stored`;
    for (const part of parts) {
      const stored = commitsOf(part.kind === "hold" ? "hold" : "journal", part.key);
      const isNeeded = commit && ["inOrder", "all"].includes(wait);
      if (stored.length > 1) yield `stored twice: ${part.key} of ${key}`;
      else if (stored.length === 1 ? stored[0] !== commit : isNeeded)
        yield `not together: ${part.key} and the order of ${key}`;
    }
  }
  for (const commit of commits) {
    const taken = commit.changes.filter(({ collection, before }) => collection === "stock" && before);
    if (taken.length !== insertedBy(commit, "orders").length) yield `not together: stock and orders at ${commit.time}`;
  }
}

/** A write that was refused, by the ledger or by its signal, is never stored, not even later. */
function* checkRefused({ commits, calls }) {
  const commitsOf = commitsByName(commits);
  for (const { kind, key, error } of calls)
    if (error && commitsOf(kind === "hold" ? "hold" : "journal", key).length > 0)
      yield `refused and stored: ${key} met ${error.name}`;
}

function* checkBacklogs({ calls, isSharded }) {
  for (const { key, start, end } of calls.filter(({ isSteady }) => isSteady))
    if (end - start > (isSharded ? ON_A_CLUSTER_MS : CLEARED_WITHIN_MS))
      yield `backlog: ${key} waited ${end - start} ms`;
}

export function checkApp(record) {
  return [checkTogether, checkRefused, checkBacklogs].flatMap((check) => [...check(record)]);
}
