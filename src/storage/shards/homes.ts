// A book's *home* is the shards that have its lines. A process remembers it, to keep each shard's work apart.
// What it remembers can be out of date or missing, so nothing but speed may depend on it.
import { outsideAnyCall } from "../../values/tracing.js";
import { perStore, type Store } from "../store.js";
import { tuning } from "../tuning.js";
import { waitAtMost } from "../turns.js";
import { shardsWith } from "./locations.js";

interface Home {
  shards?: string[] | undefined;
  askAgainAt: number;
  /** Settles with the first answer, or once that is overdue. */
  first?: Promise<void>;
}

const MOST_BOOKS = 100_000;
/** A question about a book on a shard that is down gets no answer, and holds a connection meanwhile. */
const MOST_AT_ONCE = 16;

const homesOf = perStore(() => new Map<string, Home>());
const questionsOf = perStore(() => ({ askers: 0, waiting: [] as (() => Promise<void>)[] }));

/** The newest question goes first, so that it does not wait for a pile of unanswerable ones. */
async function askWaiting(store: Store): Promise<void> {
  const questions = questionsOf(store);
  if (questions.askers === MOST_AT_ONCE) return;
  questions.askers++;
  while (questions.waiting.length > 0) await questions.waiting.pop()!();
  questions.askers--;
}

function ask(store: Store, book: string, home: Home): Promise<void> {
  home.askAgainAt = Infinity;
  return new Promise((resolve) => {
    questionsOf(store).waiting.push(async () => {
      home.shards = await shardsWith(store, "lines", book, { maxTimeMS: tuning.homeAnswerMs }).catch(() => home.shards);
      home.askAgainAt = performance.now() + (home.shards ? tuning.homeKeptMs : tuning.homeAnswerMs);
      resolve();
    });
    void outsideAnyCall(() => askWaiting(store));
  });
}

/** Asks for a book's home, unless the last answer is recent. It waits only for the first answer. */
export function learnHome(store: Store, book: string): Promise<void> {
  const homes = homesOf(store);
  if (homes.size >= MOST_BOOKS && !homes.has(book)) homes.delete(homes.keys().next().value!);
  const home = homes.get(book) ?? homes.set(book, { askAgainAt: 0 }).get(book)!;
  const asking = performance.now() >= home.askAgainAt ? ask(store, book, home) : undefined;
  return (home.first ??= waitAtMost(5 * tuning.homeAnswerMs, asking!));
}

/** As `perStore`, but with a `T` for each home of some books, so that no shard waits for another. An unknown home counts as a shard of its own. */
export function perHome<T>(make: (store: Store) => T): (store: Store, books: readonly string[]) => T {
  const madeOf = perStore(() => new Map<string, T>());
  return (store, books) => {
    const shardsOf = (book: string): string[] => homesOf(store).get(book)?.shards ?? ["?"];
    const name = store.topology === "sharded" ? [...new Set(books.flatMap(shardsOf))].sort().join() : "";
    const made = madeOf(store);
    return made.get(name) ?? made.set(name, make(store)).get(name)!;
  };
}
