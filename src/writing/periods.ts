// Keeps the writes of a group out of closed periods. `rules/closings/gates.ts` explains the three steps that this takes.
import { closedThrough, gateWrite, passGate, postNotice } from "../rules/closings/gates.js";
import { guessServerTime } from "../storage/clock.js";
import { requireReplicaSet } from "../storage/store.js";
import { groupBy } from "../values/batches.js";
import { atEntry, PeriodClosedError } from "../values/errors/index.js";
import { type Context, type Item, type Post, redate } from "./request.js";
import type { Write } from "./send.js";

/** An entry, or a hold that has a date of its own. */
interface Dated {
  item: Item;
  book: string;
  date: Date;
  post?: Post;
}

function datedByBook(items: readonly Item[]): { book: string; writes: Dated[]; earliest: Date }[] {
  const dated = items.flatMap((item): Dated[] => {
    const { posts = [], opens } = item.plan;
    const held = opens?.hold.dated ? [{ item, book: opens.book.name, date: opens.hold.journal.datetime }] : [];
    return [...posts.map((post) => ({ item, book: post.book.name, date: post.journal.datetime, post })), ...held];
  });
  return [...groupBy(dated, (write) => write.book)].map(([book, writes]) => {
    return {
      book,
      writes,
      earliest: writes.reduce((least, { date }) => (date < least ? date : least), writes[0]!.date),
    };
  });
}

/** Before anything is stored: refuses the items that are dated in a closed period, or dates them after it. */
export async function checkPeriods({ store, session }: Context, items: readonly Item[], present?: Date): Promise<void> {
  for (const { book, writes, earliest } of datedByBook(items)) {
    requireReplicaSet(store, "A ledger with closing");
    const through = await passGate(store, session!, book, earliest);
    for (const { item, date, post } of writes) {
      if (!through || date > through) continue;
      // An entry without a date of its own is dated now instead. So is a capture that only has its hold's date.
      // The closing may be newer than `present`.
      if (post && (!post.dated || post.hasDateOfHold))
        redate(post, new Date(Math.max(present?.getTime() ?? guessServerTime(store), through.getTime() + 1)));
      else item.refusal ??= atEntry(new PeriodClosedError(date, through), post?.index);
    }
  }
}

/** An optimistic attempt has a write in a closed period. */
export class PeriodNotOpen extends Error {}

/**
 * The same steps for an optimistic attempt, which takes them as it stores. It sends `gates` with its writes, and must
 * `confirm` after that, before it commits.
 */
export function assumeOpen(
  { store, session }: Context,
  items: readonly Item[],
): { gates: Write; confirm(): Promise<void> } {
  const books = datedByBook(items);
  const names = books.map(({ book }) => book);
  const confirm = async (): Promise<void> => {
    for (const { book, earliest } of books) {
      await postNotice(store, session!, book, earliest);
      const through = await closedThrough(store, book);
      if (through && earliest <= through) throw new PeriodNotOpen();
    }
  };
  return { gates: gateWrite(store, session!, names), confirm };
}
