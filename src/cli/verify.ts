import {
  ADVICE,
  type BookSettings,
  findUnfinished,
  groupBy,
  json,
  NOT_CHECKED,
  parseChecks,
  printable,
  show,
  type ProblemKind,
  type Store,
  verify as verifyBook,
  type VerifyReport,
  verifyUndefined,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { allBooks, findBook, noBooks, settingsOf } from "./discover.js";
import { tabulate } from "./table.js";
import { counted, print, styled, warn, withProgress } from "./terminal.js";
import { UsageError } from "./usage.js";

const SHOWN_OF_A_KIND = 10;

function verifyOne(store: Store, book: BookSettings, args: Arguments): Promise<VerifyReport> {
  const audit = args.ledger ? verifyBook : verifyUndefined;
  return withProgress(`Verifying ${book.name}`, (onProgress) =>
    audit(store, book, parseChecks({ onProgress, except: args.except })),
  );
}

async function printProblems(book: string, { problems }: VerifyReport): Promise<void> {
  for (const [kind, ofKind] of groupBy(problems, (problem) => problem.kind)) {
    const unshown = ofKind.length - SHOWN_OF_A_KIND;
    await print(
      styled("red", `${printable(book)}: ${kind} (${ofKind.length.toLocaleString("en")})`),
      ...ofKind.slice(0, SHOWN_OF_A_KIND).map(({ message }) => `  ${printable(message)}`),
      ...(unshown > 0 ? [`  … and ${unshown.toLocaleString("en")} more, which --json lists.`] : []),
      `  ${styled("bold", "To fix:")} ${ADVICE[kind as ProblemKind]}`,
      "",
    );
  }
}

function summaryOf(problems: VerifyReport["problems"]): string {
  if (problems.length === 0) return `${styled("green", "No problems found.")} typed-ledger can use this data as it is.`;
  const found = styled("red", `${counted(problems.length, "problem")} found.`);
  return problems.every(({ kind }) => kind === "limit-exceeded")
    ? `${found} An account that is past a limit is no damage. --except limit-exceeded leaves those out.`
    : `${found} Verifying changes nothing. Take a backup, fix them, and verify again.`;
}

/** Verifies some books, prints what it found, and sets the exit status. */
export async function verifyBooks(store: Store, books: readonly BookSettings[], args: Arguments): Promise<void> {
  const reports: ({ book: string } & VerifyReport)[] = [];
  for (const book of books) reports.push({ book: book.name, ...(await verifyOne(store, book, args)) });
  for (const { name } of books) {
    const unfinished = await findUnfinished(store, name);
    if (unfinished) warn(`Book ${show(name)}: ${unfinished}`);
  }
  const problems = reports.flatMap((report) => report.problems);
  if (problems.length > 0) process.exitCode = 1;
  if (args.json) return print(json(reports));

  for (const report of reports) await printProblems(report.book, report);
  const rows = reports.map(({ book, journals, transactions, problems }) => [
    book,
    journals,
    transactions,
    problems.length,
  ]);
  const leftOut = args.except.length > 0 ? [`Left out: ${args.except.join(", ")}.`] : [];
  return print(
    tabulate(["Book", "Entries", "Lines", "Problems"], rows),
    "",
    summaryOf(problems),
    ...leftOut,
    ...(args.ledger ? [] : [NOT_CHECKED]),
  );
}

export async function verify(store: Store, args: Arguments): Promise<void> {
  if (args.book !== undefined) return verifyBooks(store, [await findBook(store, args)], args);
  const books = (await allBooks(store)).map((name) => settingsOf(store, name, args));
  if (books.length === 0) throw new UsageError(noBooks(store));
  return verifyBooks(store, books, args);
}
