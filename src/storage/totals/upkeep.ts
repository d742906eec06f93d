// Decides when a book's totals catch up in the background. It only ever makes reads faster, so it may fail quietly.
import { CODE, hasCode, isConflict } from "../failures.js";
import { finishSetUp, warnOfPrivileges } from "../setup.js";
import { perStore, type Store } from "../store.js";
import { ignore } from "../turns.js";
import type { BookSettings } from "../../schemas/layout.js";
import { outsideAnyCall } from "../../values/tracing.js";
import { catchUp } from "./catch-up.js";
import { tuning } from "./tuning.js";

/** The books that this process remembers writing to. Forgetting one only leaves its tail for a read to find. */
const MOST_BOOKS = 10_000;

class Upkeep {
  /** Lines that this process wrote since it last caught up in full, and since it last started a run. */
  private owed = 0;
  private recent = { lines: 0, unnumbered: 0 };
  private wanted: "lazily" | "fully" | undefined;
  private audit = false;
  /** The run that is under way. */
  running: Promise<void> | undefined;
  private restUntil = 0;
  private pause: NodeJS.Timeout | undefined;

  constructor(
    private readonly store: Store,
    private readonly book: BookSettings,
  ) {}

  /** Writes have not paused while one is under way, however long it takes. */
  writing(): void {
    clearTimeout(this.pause);
  }

  wrote(lines: number, numbered: boolean): void {
    this.owed += lines;
    this.recent.lines += lines;
    if (!numbered) this.recent.unnumbered += lines;
    // A large write without numbers may mean that the book has no counter yet. Making one now lets the next writes
    // number their lines.
    const urgent = !numbered && lines >= tuning.selfNumbering && this.owed >= tuning.longTail;
    if (urgent || this.recent.lines >= tuning.foldStep || this.recent.unnumbered >= tuning.sweepAfter)
      this.want("lazily");
    if (this.owed < tuning.longTail) return;
    this.writing();
    this.pause = setTimeout(() => this.want("fully"), tuning.pauseMs).unref();
  }

  want(how: "lazily" | "fully"): void {
    if (this.wanted !== "fully") this.wanted = how;
    if (!this.running && Date.now() >= this.restUntil) this.running = outsideAnyCall(() => this.run());
  }

  wantAudit(): void {
    this.audit ||= !this.running;
    this.want("lazily");
  }

  private async run(): Promise<void> {
    try {
      await finishSetUp(this.store).catch(ignore);
      while (this.wanted) {
        const lazily = this.wanted === "lazily";
        const audit = this.audit;
        this.wanted = undefined;
        this.audit = false;
        this.recent = { lines: 0, unnumbered: 0 };
        if (!lazily) this.owed = 0;
        if (!(await catchUp(this.store, this.book, { lazily, audit }))) this.restUntil = Date.now() + tuning.restMs;
      }
    } catch (error) {
      this.restUntil = hasCode(error, CODE.unauthorized) ? Infinity : Date.now() + tuning.restMs;
      // A conflict usually means that another process is doing the same work. This one tries again later, in case the
      // other stops.
      if (isConflict(error)) setTimeout(() => this.want("fully"), tuning.restMs + 1).unref();
    } finally {
      this.running = undefined;
    }
  }
}

const booksOf = perStore(() => new Map<string, Upkeep>());

export function upkeepOf(store: Store, book: BookSettings): Upkeep | undefined {
  if (!keepsTotals(store, book) || store.layout.readOnly) return undefined;
  const books = booksOf(store);
  if (!books.has(book.name)) {
    if (books.size >= MOST_BOOKS) books.delete(books.keys().next().value!);
    books.set(book.name, new Upkeep(store, book));
  }
  return books.get(book.name);
}

export function keepsTotals(store: Store, book: BookSettings): boolean {
  if (!store.hasTotals && store.topology !== "standalone" && book.balanceSnapshotSec > 0) warnOfPrivileges(store);
  return store.hasTotals && book.balanceSnapshotSec > 0;
}

/** Waits until this process has no background work under way on any book of a store. */
export async function upkeepDone(store: Store): Promise<void> {
  for (const upkeep of booksOf(store).values()) while (upkeep.running) await upkeep.running;
}
