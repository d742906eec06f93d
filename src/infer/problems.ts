import type { Types } from "mongoose";

/** What can be wrong with a book. `docs/verify.md` says how to fix each. Later releases may add kinds. */
export type ProblemKind =
  | "orphan-lines"
  | "missing-lines"
  | "extra-lines"
  | "unbalanced"
  | "void-not-reversed"
  | "void-reversed-twice"
  | "void-flags-differ"
  | "account-mismatch"
  | "date-mismatch"
  | "bad-amount"
  | "bad-date"
  | "bad-currency"
  | "unknown-account"
  | "lookalike-accounts"
  | "refund-exceeded"
  | "refund-unmarked"
  | "closed-account"
  | "unenforced-terms"
  | "broken-seal"
  | "reopened-seal"
  | "limit-exceeded"
  | "bad-hold"
  | "orphan-key"
  | "field-mismatch"
  | "wrong-totals"
  | "more-problems";

/** One finding of `book.verify()`, such as `{ kind: "unbalanced", message: "…", journal }`. */
export interface Problem {
  kind: ProblemKind;
  message: string;
  /** The journal that it is about, or that its lines name. */
  journal?: Types.ObjectId;
  /** The closed period that it is about. The first has no start. */
  period?: { from: Date | null; through: Date };
  /** For a `field-mismatch`: the field's path, and how many lines or journals contradict its type. */
  field?: string;
  count?: number;
}

/** What `await book.verify()` found. `ok` is true when `problems` is empty. */
export interface VerifyReport {
  ok: boolean;
  journals: number;
  transactions: number;
  problems: Problem[];
}
