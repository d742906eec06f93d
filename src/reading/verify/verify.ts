import { setTimeout as sleep } from "node:timers/promises";
import { wrongTotals } from "../../cache/index.js";
import type { Problem, ProblemKind, VerifyReport } from "../../infer/problems.js";
import type { OnProgress } from "../../rules/closings/seal.js";
import { refundedLineOf } from "../../rules/voids/reversal.js";
import type { BookSettings } from "../../schemas/layout.js";
import { distinctValues } from "../../storage/collection.js";
import { CODE, hasCode } from "../../storage/failures.js";
import { withView } from "../../storage/isolation.js";
import { warnOfPrivileges } from "../../storage/setup.js";
import type { Store } from "../../storage/store.js";
import { about, plainView } from "../../storage/view.js";
import { Money } from "../../values/amounts/money.js";
import { show, warnOnce } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
import { parseCallback, parseFlag } from "../../values/options.js";
import { type Fields, parseCount } from "../../values/plain.js";
import { MAY_PASS, problemsOf } from "./checks.js";
import { entriesOf } from "./entries.js";
import { fieldProblems } from "./fields.js";
import { holdProblems } from "./holds.js";
import { keyProblems } from "./keys.js";
import { parseKinds } from "./kinds.js";
import { LimitCheck, termsProblems } from "./limits.js";
import { lookalikeProblems } from "./lookalikes.js";
import { refundProblems } from "./refunds.js";
import { parseSeals, sealProblems } from "./seals.js";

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
    problems = await withView(store, about(book), async (view) => {
      const found: Problem[] = [];
      for await (const entry of entriesOf(view, book.name, ids)) found.push(...problemsOf(store.layout, book, entry));
      return found;
    });
    ids = [...new Set(problems.map(({ journal }) => journal!))];
  }
  return problems;
}

export interface Checks {
  maxProblems: number;
  seals: string[];
  fields: boolean;
  /** The kinds to leave out. */
  except: ProblemKind[];
  onProgress: OnProgress;
}

export function parseChecks({ maxProblems = 10_000, seals, fields, except, onProgress }: Fields): Checks {
  return {
    maxProblems: parseCount("maxProblems", maxProblems, 1),
    seals: parseSeals(seals),
    fields: parseFlag("fields", fields, false),
    except: parseKinds(except),
    onProgress: parseCallback("onProgress", onProgress),
  };
}

async function totalsProblems(store: Store, book: BookSettings): Promise<Problem[]> {
  try {
    // A failover during one comparison can make right totals look wrong, so a difference must show twice.
    const owners = (await wrongTotals(store, book)).length > 0 ? await wrongTotals(store, book) : [];
    return owners.map((owner) => ({ kind: "wrong-totals", message: `The totals of ${owner} differ from the lines.` }));
  } catch (error) {
    if (!hasCode(error, CODE.tooLargeForMemory)) throw error;
    const message = `The server lacks the memory to compare the totals of book ${show(book.name)} with its lines, so verify() has left them out. rebuild() makes new ones.`;
    warnOnce(store, "TOTALS_UNCHECKED", message, book.name);
    return [];
  }
}

export async function verify(
  store: Store,
  book: BookSettings,
  { maxProblems, seals, fields, except, onProgress }: Checks,
): Promise<VerifyReport> {
  const problems: Problem[] = [];
  let unlisted = 0;
  const report = (found: Iterable<Problem>): void => {
    for (const problem of found) {
      if (except.includes(problem.kind)) continue;
      if (problems.length < maxProblems) problems.push(problem);
      else unlisted++;
    }
  };

  const total = onProgress ? await store.lines.countDocuments({ book: book.name }) : 0;
  const limits = new LimitCheck(store, book);
  const suspects: ObjectId[] = [];
  let journals = 0;
  let transactions = 0;
  let reportedAt = 0;
  for await (const entry of entriesOf(plainView(store, {}), book.name)) {
    if (entry.journal) journals++;
    transactions += entry.lines.length;
    limits.see(entry.lines);
    const found = problemsOf(store.layout, book, entry);
    if (entry.id && found.some(({ kind }) => MAY_PASS.has(kind))) suspects.push(entry.id);
    else report(found);
    if (entry.id && entry.followers.some(refundedLineOf)) report(await refundProblems(store, book, entry.id));
    if (suspects.length >= SUSPECTS_AT_ONCE) report(await confirm(store, book, suspects.splice(0)));
    if (transactions - reportedAt < PROGRESS_EVERY) continue;
    reportedAt = transactions;
    onProgress?.({ done: Math.min(transactions, total), total });
  }
  report(await confirm(store, book, suspects));
  report(await totalsProblems(store, book));
  report(await lookalikeProblems(store, book.name));
  const others = [
    holdProblems(store, book),
    keyProblems(store, book.name),
    sealProblems(store, book.name, seals),
    termsProblems(store, book),
  ];
  for (const found of fields ? [...others, fieldProblems(store, book.name)] : others) {
    try {
      for await (const problem of found) report([problem]);
    } catch (error) {
      // A role that was made for Medici's collections cannot read these, and has stored nothing in them.
      if (!hasCode(error, CODE.unauthorized) || store.layout.closing || seals.length > 0) throw error;
      warnOfPrivileges(store);
    }
  }
  for await (const problem of limits.problems()) report([problem]);
  onProgress?.({ done: total, total });

  if (unlisted > 0) problems.push({ kind: "more-problems", message: `${unlisted} more problem(s) are not listed.` });
  return { ok: problems.length === 0, journals, transactions, problems };
}

/** For data that comes with no definition. If any line of the book has a currency, all are expected to. */
export async function verifyUndefined(store: Store, book: BookSettings, checks: Checks): Promise<VerifyReport> {
  const stored = await distinctValues(store.lines, "currency", { book: book.name });
  const money = Money.withFound(stored.filter((code) => typeof code === "string"));
  return verify({ ...store, layout: { ...store.layout, money } }, book, checks);
}
