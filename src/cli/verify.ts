import { Money } from "../values/amounts/money.js";
import type { Store } from "../storage/store.js";
import { groupBy } from "../values/batches.js";
import type { ProblemKind, VerifyReport } from "../reading/verify/problems.js";
import { verify as verifyBook } from "../reading/verify/verify.js";
import { type Arguments, UsageError } from "./arguments.js";
import { bookNames, findBook, noBooks } from "./discover.js";
import { tabulate } from "./table.js";
import { counted, json, print, printable, styled, withProgress } from "./terminal.js";

const MOST_PROBLEMS = 10_000;
const SHOWN_OF_A_KIND = 10;

const ADVICE: Record<ProblemKind, string> = {
  "orphan-lines":
    "A write stopped before its journal, and its lines count in balances. Delete them, or add the journal.",
  "missing-lines": "Restore the lines from a backup, or delete what is left and enter it again.",
  "extra-lines": "Delete the lines if they are copies, or else add their ids to the journal's _transactions.",
  unbalanced: "Correct the amounts from the source document. If the book's precision is not 8, give --precision.",
  "void-not-reversed": "The entry still counts. Unset voided and void_reason on it and its lines, then void it again.",
  "void-reversed-twice": "Void one of the reversals, and unset _original_journal on that reversal's lines.",
  "void-flags-differ": "Set the flags on the journal and all its lines if a reversal exists, or else unset them.",
  "account-mismatch": "Balances go by accounts. Decide which is right, and set the other to match.",
  "bad-amount": "Store the amount as a number.",
  "bad-date": "Store it as a date. Until then the line is in no range of dates.",
  "bad-currency": "Other lines of this book have a currency. Give these theirs.",
  "unknown-account": "Declare the account, or move its balance.",
  "limit-exceeded": "Post an entry that brings the account back within its bounds.",
  "bad-hold": "Restore the hold or its journal from a backup.",
  "wrong-totals": "Lines were edited by hand. Run the rebuild command.",
  "more-problems": "Mend these, and verify again.",
};

async function verifyOne(store: Store, name: string, args: Arguments): Promise<VerifyReport> {
  const book = await findBook(store, { ...args, book: name });
  return withProgress(`Verifying ${name}`, async (onProgress) => {
    const stored: unknown[] = await store.lines.distinct("currency", { book: name });
    const money = Money.withFound(stored.filter((code) => typeof code === "string"));
    return verifyBook({ ...store, layout: { ...store.layout, money } }, book, MOST_PROBLEMS, onProgress);
  });
}

async function printProblems(book: string, { problems }: VerifyReport): Promise<void> {
  for (const [kind, ofKind] of groupBy(problems, (problem) => problem.kind)) {
    const unshown = ofKind.length - SHOWN_OF_A_KIND;
    await print(
      styled("red", `${printable(book)}: ${kind} (${ofKind.length.toLocaleString("en")})`),
      ...ofKind.slice(0, SHOWN_OF_A_KIND).map(({ message }) => `  ${printable(message)}`),
      ...(unshown > 0 ? [`  … and ${unshown.toLocaleString("en")} more, which --json lists.`] : []),
      `  ${styled("bold", "To mend:")} ${ADVICE[kind as ProblemKind]}`,
      "",
    );
  }
}

export async function verify(store: Store, args: Arguments): Promise<void> {
  const names = args.book === undefined ? await bookNames(store) : [args.book];
  if (names.length === 0) throw new UsageError(noBooks(store));
  const reports: ({ book: string } & VerifyReport)[] = [];
  for (const book of names) reports.push({ book, ...(await verifyOne(store, book, args)) });
  const count = reports.reduce((sum, { problems }) => sum + problems.length, 0);
  if (count > 0) process.exitCode = 1;
  if (args.json) return print(json(reports));

  for (const report of reports) await printProblems(report.book, report);
  const rows = reports.map(({ book, journals, transactions, problems }) => [
    book,
    journals,
    transactions,
    problems.length,
  ]);
  const summary =
    count === 0
      ? `${styled("green", "No problems found.")} typed-ledger can use this data as it is.`
      : `${styled("red", `${counted(count, "problem")} found.`)} Nothing was changed. Take a backup, mend them, run the rebuild command, and verify again.`;
  return print(tabulate(["Book", "Entries", "Lines", "Problems"], rows), "", summary);
}
