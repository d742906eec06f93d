// The checker's arithmetic. Every amount in the soak is a whole number, so plain sums are exact.

export function isUnder(account, ancestor) {
  return account === ancestor || account.startsWith(`${ancestor}:`);
}

export function netOf(lines) {
  return lines.reduce((sum, { credit, debit }) => sum + credit - debit, 0);
}

/** Credits minus debits, for each account of the lines. */
export function netByAccount(lines) {
  const nets = new Map();
  for (const line of lines) nets.set(line.accounts, (nets.get(line.accounts) ?? 0) + netOf([line]));
  return nets;
}

/** What a hold keeps back from an account at some time. */
export function heldBy(hold, account, time) {
  if (hold?.status !== "open" || (hold.expiresAt && hold.expiresAt.getTime() <= time)) return 0;
  return Math.max(0, -(netByAccount(hold.lines).get(account) ?? 0));
}

/** The documents that a commit adds to a collection. */
export function insertedBy({ changes }, name) {
  return changes.filter(({ collection, before }) => collection === name && !before).map(({ after }) => after);
}

/** The new entries of a commit, in order. */
export function entriesOf(commit) {
  const lines = insertedBy(commit, "lines");
  return insertedBy(commit, "journals").map((journal) => ({
    ...journal,
    id: String(journal._id),
    lines: lines.filter(({ _journal }) => String(_journal) === String(journal._id)),
  }));
}
