// The kinds of problem that `verify` can be told to leave out.
import type { ProblemKind } from "../../infer/problems.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { probablyMeant } from "../../values/spelling.js";

/** `more-problems` stands for problems of any kind, so leaving it out would hide them. */
const KINDS = Object.keys({
  "orphan-lines": true,
  "missing-lines": true,
  "extra-lines": true,
  unbalanced: true,
  "void-not-reversed": true,
  "void-reversed-twice": true,
  "void-flags-differ": true,
  "account-mismatch": true,
  "date-mismatch": true,
  "bad-amount": true,
  "bad-date": true,
  "bad-currency": true,
  "unknown-account": true,
  "lookalike-accounts": true,
  "refund-exceeded": true,
  "refund-unmarked": true,
  "closed-account": true,
  "unenforced-terms": true,
  "broken-seal": true,
  "reopened-seal": true,
  "limit-exceeded": true,
  "bad-hold": true,
  "orphan-key": true,
  "field-mismatch": true,
  "wrong-totals": true,
} satisfies Record<Exclude<ProblemKind, "more-problems">, true>);

export function parseKinds(given: unknown = []): ProblemKind[] {
  if (!Array.isArray(given)) throw new InvalidInputError("except", given, "expected an array of kinds of problem");
  return Array.from(given, (kind) => {
    if (KINDS.includes(kind)) return kind as ProblemKind;
    const meant = probablyMeant(String(kind), KINDS);
    throw new InvalidInputError(
      "except",
      kind,
      `it is no kind that can be left out${meant ? `; did you mean ${meant}?` : ""}`,
    );
  });
}
