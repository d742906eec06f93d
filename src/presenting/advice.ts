import type { ProblemKind } from "../infer/problems.js";

/** How to fix each kind of problem, for the command and the viewer to show. `docs/verify.md` has the same words. */
export const ADVICE: Record<ProblemKind, string> = {
  "orphan-lines":
    "If the write failed or was repeated, delete the lines. Otherwise insert the journal, with their ids in _transactions.",
  "missing-lines": "Restore the lines from a backup, or delete what is left and enter it again.",
  "extra-lines": "Delete the lines if they are copies. Otherwise add their ids to the journal's _transactions.",
  unbalanced:
    "Correct the amounts from the source document. If the book's precision is not 8, verify with that precision (--precision in the command).",
  "void-not-reversed":
    "If the message names its reversal, one of the two was edited: make their accounts and amounts match again. Otherwise unset voided and void_reason on the journal and its lines, and void it again.",
  "void-reversed-twice": "Void one of the two reversals, and unset _original_journal on that reversal's lines.",
  "void-flags-differ":
    "If a reversal exists, set voided and void_reason on the journal and all its lines. Otherwise unset them.",
  "account-mismatch": "Decide whether accounts or account_path is right, and set the other to match.",
  "date-mismatch": "Decide which date is right, and set datetime to it on the journal and all its lines.",
  "bad-amount": "Store the right amount, as a number.",
  "bad-date": "Store it as a date.",
  "bad-currency": "Set the currency of those lines.",
  "unknown-account":
    "Declare the account in the chart. For a hold, you may instead release it, and place it again on a declared account.",
  "lookalike-accounts":
    "Decide on one spelling. Set accounts and account_path to it on all their lines, and in the lines and draws of their holds. With setAccount, give it the terms of the other, and then clear those.",
  "refund-exceeded": "Void a refund, or void the entry's reversal.",
  "refund-unmarked": "On each line of the refund, set _refunded_line to the id of the line that it gives back part of.",
  "closed-account":
    "Open the account. If it is to be closed, move its balance or release its holds, and close it again.",
  "unenforced-terms":
    "Give its rule controlled: true, or that period. If the terms are no longer wanted, then clear them with setAccount.",
  "broken-seal":
    "Restore the period's lines and closings from a backup. To accept the change, reopen the period and every later one, and close them again.",
  "reopened-seal": "If the reason is a good one, keep the seal of the closing that replaced it.",
  "limit-exceeded":
    "This is no damage: a chargeback can overdraw an account. It ends when an entry brings the account back within its bounds, or a hold is released.",
  "bad-hold": "Restore the hold, or the entry of its capture, from a backup.",
  "orphan-key":
    "Restore the entry or the hold from a backup. If it was deleted on purpose, delete its key in each book that the call wrote to. A repeat then posts all the entries of the call again, also those that remain.",
  "field-mismatch":
    "If old entries lack the field, name it in addedLater. Otherwise correct the stored values, or widen the definition.",
  "wrong-totals": "Call book.rebuild(), or run the rebuild command.",
  "more-problems": "Fix these, and verify again.",
};

/** What an audit leaves out when it has only the data. */
export const NOT_CHECKED = "Without --ledger, accounts were not checked against a chart, and nor were their limits.";
