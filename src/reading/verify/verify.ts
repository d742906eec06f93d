import { setTimeout as sleep } from "node:timers/promises";
import { withView } from "../../storage/isolation.js";
import type { Store } from "../../storage/store.js";
import { plainView } from "../../storage/view.js";
import type { BookSettings } from "../../schemas/layout.js";
import { TotalsAudit } from "../../storage/totals/index.js";
import type { ObjectId } from "../../values/ids.js";
import { MAY_PASS, problemsOf } from "./checks.js";
import { entriesOf } from "./entries.js";
import { holdProblems, limitProblems } from "./limits.js";
import type { Problem, VerifyReport } from "./problems.js";

/** How long to give a writer without database transactions, such as Medici, before each further look. */
const GRACE_MS = [0, 100, 400];
const SUSPECTS_AT_ONCE = 5_000;
const PROGRESS_EVERY = 10_000;

/** The long pass is no snapshot, so what looked wrong in it is read again in one. Only what stays wrong is reported. */
async function confirm(store: Store, book: BookSettings, suspects: ObjectId[]): Promise<Problem[]> {
  let problems: Problem[] = [];
  let ids = suspects;
  for (const milliseconds of GRACE_MS) {
    if (ids.length === 0) break;
    await sleep(milliseconds);
    problems = await withView(store, {}, async (view) => {
      const found: Problem[] = [];
      for await (const entry of entriesOf(view, book.name, ids)) found.push(...problemsOf(store.layout, book, entry));
      return found;
    });
    ids = [...new Set(problems.map(({ journal }) => journal!))];
  }
  return problems;
}

export async function verify(
  store: Store,
  book: BookSettings,
  maxProblems: number,
  onProgress?: (progress: { done: number; total: number }) => void,
): Promise<VerifyReport> {
  const problems: Problem[] = [];
  let unlisted = 0;
  const report = (found: Iterable<Problem>): void => {
    for (const problem of found) {
      if (problems.length < maxProblems) problems.push(problem);
      else unlisted++;
    }
  };

  const total = onProgress ? await store.lines.countDocuments({ book: book.name }) : 0;
  const audit = await TotalsAudit.start(store, book.name);
  const suspects: ObjectId[] = [];
  let [journals, transactions, reportedAt] = [0, 0, 0];
  for await (const entry of entriesOf(plainView(store, {}), book.name)) {
    if (entry.journal) journals++;
    transactions += entry.lines.length;
    for (const line of entry.lines) audit.see(line);
    const found = problemsOf(store.layout, book, entry);
    if (entry.id && found.some(({ kind }) => MAY_PASS.has(kind))) suspects.push(entry.id);
    else report(found);
    if (suspects.length >= SUSPECTS_AT_ONCE) report(await confirm(store, book, suspects.splice(0)));
    if (transactions - reportedAt < PROGRESS_EVERY) continue;
    reportedAt = transactions;
    onProgress?.({ done: Math.min(transactions, total), total });
  }
  report(await confirm(store, book, suspects));
  report((await audit.finish()).map((message) => ({ kind: "wrong-totals", message })));
  for await (const problem of holdProblems(store, book)) report([problem]);
  report(await limitProblems(store, book));
  onProgress?.({ done: total, total });

  if (unlisted > 0) problems.push({ kind: "more-problems", message: `${unlisted} more problem(s) are not listed.` });
  return { ok: problems.length === 0, journals, transactions, problems };
}
