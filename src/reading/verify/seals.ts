// Checks that the lines of each closed period are those that were sealed.
import type { Problem } from "../../infer/problems.js";
import { closingsOf } from "../../rules/closings/closings.js";
import { sealOf } from "../../rules/closings/seal.js";
import type { StoredClosing } from "../../storage/documents.js";
import type { Store } from "../../storage/store.js";
import { plainView } from "../../storage/view.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { dayAt } from "../../values/time/periods.js";
import { spanName } from "../../values/time/spans.js";

export function parseSeals(seals: unknown = []): string[] {
  if (!Array.isArray(seals)) throw new InvalidInputError("seals", seals, "expected an array");
  return Array.from(seals, (seal: unknown) => {
    if (typeof seal === "string" && /^[0-9a-f]{64}$/i.test(seal)) return seal.toLowerCase();
    throw new InvalidInputError("seal", seal, "expected 64 hexadecimal digits");
  });
}

function periodOf({ through }: StoredClosing, previous: StoredClosing | undefined): NonNullable<Problem["period"]> {
  return { from: previous ? new Date(previous.through.getTime() + 1) : null, through };
}

/** A seal shows only that something has changed. The number of lines says a little more. */
function whatChanged(added: number, span: string): string {
  if (added === 0) return `A line of ${span} was changed`;
  const lines = Math.abs(added) === 1 ? "A line was" : `${Math.abs(added)} lines were`;
  return `${lines} ${added > 0 ? "added to" : "removed from"} ${span}`;
}

export async function* sealProblems(store: Store, book: string, kept: readonly string[]): AsyncGenerator<Problem> {
  const { zone } = store.layout.calendar;
  const all = await closingsOf(plainView(store, {}), book);
  const standing = all.filter(({ seal, reopened }) => seal && !reopened);
  for (const [index, closing] of standing.entries()) {
    const { seal, lines } = await sealOf(store, book, closing.through, standing[index - 1]);
    // A period that was reopened while its lines were read may rightly have changed.
    if (seal === closing.seal || !(await store.closings.findOne({ _id: closing._id, reopened: null }))) continue;
    const period = periodOf(closing, standing[index - 1]);
    const message = `${whatChanged(lines - closing.lines!, spanName(zone, period.from, period.through))} after that period was closed.`;
    yield { kind: "broken-seal", message, period };
  }
  for (const seal of kept.filter((each) => !standing.some((closing) => closing.seal === each))) {
    const closing = all.findLast((each) => each.seal === seal);
    if (!closing?.reopened) yield { kind: "broken-seal", message: `No closing of this book has the seal ${seal}.` };
    else {
      const period = periodOf(
        closing,
        standing.findLast(({ _id }) => _id < closing._id),
      );
      const { at, reason } = closing.reopened;
      const message = `The closing of ${spanName(zone, period.from, period.through)}, with the seal ${seal}, was reopened on ${dayAt(zone, at)}: ${JSON.stringify(reason)}.`;
      yield { kind: "reopened-seal", message, period };
    }
  }
}
