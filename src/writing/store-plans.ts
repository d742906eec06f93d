// The only code that stores lines, journals, void flags, holds and terms.
import type { LineNumbers } from "../cache/index.js";
import type { NewLine } from "../storage/documents.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import type { Store } from "../storage/store.js";
import { sideBySide } from "../storage/turns.js";
import { JournalAlreadyVoidedError } from "../values/errors/index.js";
import type { ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";
import { newLines } from "./insert-lines.js";
import type { Context, Plan, Post } from "./request.js";
import { send, type Write } from "./send.js";
import { withTimestamps } from "./timestamps.js";

interface Circumstances {
  /** What is written ahead of the plans. What can conflict goes first, so that a conflict wastes little. */
  first: Write[];
  /** Runs beside the journals, and sends nothing on the session. */
  meanwhile: (() => Promise<void>) | undefined;
  numbers: LineNumbers;
  /** The server's time, or a guess at it. */
  now: number;
}

/** Flags the entries that the plans void, and counts the refunds. Writing to the original makes rival reversals conflict. */
function changesToOriginals({ store, onFlagged }: Context, plans: readonly Plan[]): Write[] {
  const routeOf = ({ posts }: Plan): Fields | undefined => routedTo(store, posts![0]!.book.name);
  const voids = plans.flatMap((plan) => (plan.voids ? [{ ...plan.voids, route: routeOf(plan) }] : []));
  const flags = (reason: string): Fields => ({ $set: { voided: true, void_reason: reason } });
  const flagJournals: Write = {
    to: store.journals,
    updates: voids.map(({ journal, reason, route }) => ({
      filter: { _id: journal, voided: { $ne: true }, ...route },
      update: flags(reason),
    })),
    // On a standalone server, which posts one void at a time, this is all that keeps two from both going ahead.
    onWritten: ({ matched }) => {
      const { journal } = voids[0]!;
      if (matched < voids.length) throw new JournalAlreadyVoidedError(undefined, undefined, String(journal));
      onFlagged?.(journal);
    },
  };
  const flagLines = voids.map(({ journal, reason, route }) => ({
    filter: { _journal: journal, ...route },
    update: flags(reason),
    multi: true,
  }));
  const countRefunds = plans.flatMap((plan) =>
    plan.refunds ? [{ filter: { _id: plan.refunds, ...routeOf(plan) }, update: { $inc: { _refunds: 1 } } }] : [],
  );
  return [flagJournals, { to: store.lines, updates: flagLines }, { to: store.journals, updates: countRefunds }];
}

function holdsAndTerms(store: Store, plans: readonly Plan[]): Write[] {
  const byId = ({ _id, book }: { _id: ObjectId | string; book: string }): Fields => ({ _id, ...routedTo(store, book) });
  const changes = plans.flatMap((plan) => plan.changes ?? []);
  const terms = plans.flatMap((plan) => plan.terms ?? []);
  return [
    { to: store.holds, updates: changes.map(({ hold, change }) => ({ filter: byId(hold), update: { $set: change } })) },
    { to: store.terms, updates: terms.map((each) => ({ filter: byId(each), replacement: each, upsert: true })) },
    { to: store.holds, inserts: plans.flatMap(({ opens }) => opens?.hold ?? []) },
  ];
}

function linesOf(posts: readonly Post[], numbers: LineNumbers, timestamps: readonly Date[]): NewLine[] {
  const lines: NewLine[] = [];
  for (const [index, post] of posts.entries()) {
    const _seq = numbers.get(post.book.name);
    for (const line of post.lines) {
      line.timestamp = timestamps[index]!;
      lines.push(_seq === undefined ? line : Object.assign({}, line, { _seq }));
    }
  }
  return lines;
}

/** A journal lists the ids of its lines, which the server makes. So the journals need a round trip of their own. */
export function storePlans(context: Context, plans: readonly Plan[], circumstances: Circumstances): Promise<void> {
  const { store } = context;
  const { first, meanwhile, numbers, now } = circumstances;
  const posts = plans.flatMap((plan) => plan.posts ?? []);
  const journals = posts.map(({ journal }) => journal);
  return withTimestamps(store, posts, now, async (timestamps) => {
    const lines = newLines(context, linesOf(posts, numbers, timestamps), journals);
    await send(context, [...first, ...changesToOriginals(context, plans), ...holdsAndTerms(store, plans), lines.write]);
    const insertJournals = async (): Promise<void> => {
      const ids = await lines.ids();
      let taken = 0;
      for (const post of posts) post.journal._transactions = ids.slice(taken, (taken += post.lines.length));
      await send(context, [{ to: store.journals, inserts: journals }]);
    };
    await sideBySide(insertJournals(), meanwhile?.());
  });
}
