import type { ProblemKind } from "../../infer/problems.js";

/** How to mend each kind of problem, for the command and the viewer to show. */
export const ADVICE: Record<ProblemKind, string> = {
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
  "lookalike-accounts": "Decide on one spelling, and set accounts and account_path on the other's lines to it.",
  "refund-exceeded": "Void a refund, or the reversal, so that no more is given back than the entry had.",
  "closed-account": "Open the account, move its balance or release its holds, and close it again.",
  "unenforced-terms":
    "Give its rule controlled: true. If the terms are no longer wanted, then clear them with setAccount.",
  "broken-seal": "Compare the period with a backup and restore its lines, or reopen it and close it again.",
  "reopened-seal": "If the reason is a good one, keep the seal of the closing that replaced it.",
  "limit-exceeded": "Post an entry that brings the account back within its bounds.",
  "bad-hold": "Restore the hold or its journal from a backup.",
  "wrong-totals":
    "Lines were edited by hand. An app that uses the book mends this by itself, and the rebuild command does it now.",
  "more-problems": "Mend these, and verify again.",
};
