// What can be wrong with one entry. Pure: the caller reads.
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { show } from "../../values/errors/index.js";
import type { StoredJournal, StoredLine } from "../../storage/documents.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { isDate } from "../../values/time/dates.js";
import { momentAt } from "../../values/time/periods.js";
import type { Zone } from "../../values/time/zone.js";
import { distinctIds, isId } from "../../values/ids.js";
import { outdatedIn } from "../../rules/outdated-lines.js";
import { isRefundOf, refundedLineOf, reversalsAmong } from "../../rules/voids/reversal.js";
import type { FoundEntry } from "./entries.js";
import type { Problem, ProblemKind } from "../../infer/problems.js";

type Finding = [kind: ProblemKind, text: string];

/** The kinds that an entry also shows while it is being written, or between two of our reads. */
export const MAY_PASS: ReadonlySet<ProblemKind> = new Set([
  "orphan-lines",
  "missing-lines",
  "extra-lines",
  "unbalanced",
  "date-mismatch",
  "void-not-reversed",
  "void-flags-differ",
  "refund-unmarked",
]);

function isAmount(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  const type = (value as { _bsontype?: string } | null | undefined)?._bsontype;
  return (type === "Decimal128" || type === "Long") && Decimal.fromStored(value).readable;
}

function checkLine(layout: Layout, line: StoredLine, findings: Finding[]): void {
  const found = (kind: ProblemKind, text: string): unknown => findings.push([kind, `has a line (${line._id}) ${text}`]);
  const { accounts, account_path: path } = line;
  if (typeof accounts !== "string" || !Array.isArray(path) || path.join(":") !== accounts) {
    found("account-mismatch", `whose accounts ${show(accounts)} disagrees with its account_path ${show(path)}`);
  }
  for (const side of ["credit", "debit"] as const)
    if (!isAmount(line[side])) found("bad-amount", `whose ${side} is ${show(line[side])}, not a number`);
  for (const { kind, text } of outdatedIn(layout, line)) found(kind, text);
  for (const field of ["datetime", "timestamp"] as const) {
    if (!isDate(line[field])) found("bad-date", `whose ${field} is ${show(line[field])}, not a date`);
  }
}

function checkListed(journal: StoredJournal, lines: readonly StoredLine[], findings: Finding[]): void {
  const listed: unknown[] = Array.isArray(journal._transactions) ? journal._transactions : [];
  const inOrder =
    listed.length === lines.length &&
    lines.every(({ _id }, index) => isId(_id) && isId(listed[index]) && _id.equals(listed[index]));
  if (inOrder && lines.length > 0) return;
  const ids = new Set(listed.map(String));
  const present = lines.filter((line) => ids.has(String(line._id))).length;
  if (present < ids.size || lines.length === 0)
    findings.push(["missing-lines", `lists ${ids.size} line(s), of which ${present} exist`]);
  if (present < lines.length)
    findings.push(["extra-lines", `does not list ${lines.length - present} line(s) that name it`]);
}

function checkDates(zone: Zone, { datetime }: StoredJournal, lines: readonly StoredLine[], findings: Finding[]): void {
  if (!isDate(datetime)) {
    findings.push(["bad-date", `has the datetime ${show(datetime)}, not a date`]);
    return;
  }
  const other = lines.find((line) => isDate(line.datetime) && line.datetime.getTime() !== datetime.getTime());
  if (!other) return;
  const [own, ofLine] = [momentAt(zone, datetime), momentAt(zone, other.datetime)];
  const nearby = other.datetime > datetime ? "a moment later" : "a moment earlier";
  const text = `is dated ${own}, but its line ${other._id} is dated ${ofLine === own ? nearby : ofLine}`;
  findings.push(["date-mismatch", text]);
}

function checkVoid(journal: StoredJournal, { lines, followers }: FoundEntry, findings: Finding[]): void {
  const differs = (line: StoredLine): boolean =>
    Boolean(line.voided) !== Boolean(journal.voided) || (line.void_reason ?? null) !== (journal.void_reason ?? null);
  if (lines.some(differs)) findings.push(["void-flags-differ", "and its lines disagree on voided or void_reason"]);
  if (!journal.voided || lines.length === 0) return;
  const reversals = reversalsAmong(lines, followers);
  if (reversals.length > 1)
    findings.push(["void-reversed-twice", `is reversed more than once, by ${reversals.sort().join(" and ")}`]);
  if (reversals.length > 0) return;
  const candidates = distinctIds(followers.filter((line) => !isRefundOf(lines, [line])).map((line) => line._journal));
  const text =
    candidates.length === 0
      ? "no entry reverses it"
      : `it is not cancelled by ${candidates.join(" or ")}, which may be its reversal`;
  findings.push(["void-not-reversed", `is flagged as void, but ${text}`]);
}

/** A journal counts its refunds. If fewer are marked as such, an entry that gives some of it back has lost its marks. */
function checkRefunds({ _refunds = 0 }: StoredJournal, { lines, followers }: FoundEntry, findings: Finding[]): void {
  if (_refunds === 0) return;
  const entries = groupBy(followers, (line) => String(line._journal));
  const isMarked = (entry: StoredLine[]): boolean => entry.every(refundedLineOf);
  if ([...entries.values()].filter(isMarked).length >= _refunds) return;
  const reversals = lines.some((line) => line.voided) ? reversalsAmong(lines, followers) : [];
  const givesBack = (line: StoredLine): boolean =>
    lines.some((own) => own.accounts === line.accounts && netOf(own).sign === -netOf(line).sign);
  const [id] =
    [...entries].find(([id, entry]) => !isMarked(entry) && id !== reversals[0] && entry.every(givesBack)) ?? [];
  if (id) findings.push(["refund-unmarked", `was refunded by ${id}, whose lines do not say what they give back`]);
}

function checkJournal({ money, calendar }: Layout, book: BookSettings, entry: FoundEntry, findings: Finding[]): void {
  const { journal, lines } = entry;
  if (!journal) {
    findings.push(["orphan-lines", `is not in this book, yet ${lines.length} line(s) name it`]);
    return;
  }
  checkDates(calendar.zone, journal, lines, findings);
  checkListed(journal, lines, findings);
  const off = money.imbalance(lines, book.precision);
  if (off) {
    const currency = off.currency ? ` ${show(off.currency)}` : "";
    findings.push(["unbalanced", `does not balance: credits minus debits is ${off.total}${currency}`]);
  }
  checkVoid(journal, entry, findings);
  checkRefunds(journal, entry, findings);
}

/** At most one problem of each kind. */
export function problemsOf(layout: Layout, book: BookSettings, entry: FoundEntry): Problem[] {
  const findings: Finding[] = [];
  checkJournal(layout, book, entry, findings);
  for (const line of entry.lines) checkLine(layout, line, findings);
  if (findings.length === 0) return [];
  const name = entry.id ?? show(entry.journal?._id ?? entry.lines[0]?._journal);
  return findings
    .filter(([kind], index) => findings.findIndex(([first]) => first === kind) === index)
    .map(([kind, text]) => ({ kind, message: `Journal ${name} ${text}.`, ...(entry.id && { journal: entry.id }) }));
}
