// Upkeep is the background work that brings a book's totals up to date. It only makes reads faster, so it may stop at any
// point, and any process may carry on. This file has its loop, and decides when that runs. `pass.ts` has the steps.
import type { BookSettings } from "../../schemas/layout.js";
import { isClosedClient, isConflict } from "../../storage/failures.js";
import { finishSetUp, warnOfPrivileges } from "../../storage/setup.js";
import { isOpen, perStore, type Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import { ignore } from "../../storage/turns.js";
import { outsideAnyCall } from "../../values/tracing.js";
import { reportFailure } from "./failures.js";
import { Pass, type Work } from "./pass.js";

/** Each rest in a row is twice as long as the one before, up to this many times. */
const MOST_DOUBLINGS = 6;

class Upkeep {
  /** The loop, while it runs. */
  running: Promise<void> | undefined;
  /** What the next pass is to do. */
  private asked = new Set<Work>();
  private pass: Pass | undefined;
  private readonly audits = { notBefore: 0 };
  private isResting = false;
  private restsInARow = 0;
  /** The lines that this process has written since the last pass began, and since the last one that folded them all. */
  private written = { lines: 0, unnumbered: 0, unfolded: 0 };
  private pause: NodeJS.Timeout | undefined;

  constructor(
    private readonly store: Store,
    private readonly book: BookSettings,
  ) {}

  /** Writes have not paused while one is under way, however long it takes. */
  writing(): void {
    clearTimeout(this.pause);
  }

  /** While writes go on, lines are numbered now and then. They are all folded once writes pause. */
  wrote(lines: number, areNumbered: boolean): void {
    const { written } = this;
    written.lines += lines;
    written.unfolded += lines;
    if (!areNumbered) written.unnumbered += lines;
    const isLongTail = written.unfolded >= tuning.longTail;
    // A large write without numbers may mean that the book has no counter yet. Making one now lets the next writes
    // number their lines.
    const mayLackCounter = !areNumbered && lines >= tuning.numberOnInsert && isLongTail;
    if (mayLackCounter || written.lines >= tuning.foldStep || written.unnumbered >= tuning.numberAfter)
      this.askFor("number");
    if (!isLongTail) return;
    this.writing();
    this.pause = setTimeout(() => this.askFor("fold"), tuning.pauseMs).unref();
  }

  askFor(work: Work): void {
    // Reads keep asking for a regular audit until it has ended.
    if (work !== "regular audit" || !this.pass?.work.has(work)) this.asked.add(work);
    this.start();
  }

  private start(): void {
    if (!this.running && !this.isResting) this.running = outsideAnyCall(() => this.run());
  }

  private async run(): Promise<void> {
    await finishSetUp(this.store).catch(ignore);
    while (isOpen(this.store) && !this.isResting && (this.pass ??= this.nextPass())) {
      const outcome = await this.pass.step().catch((error: unknown) => this.failed(error));
      if (outcome === "advanced") continue;
      if (outcome === "done") this.restsInARow = 0;
      else this.rest(this.pass.work);
      this.pass = undefined;
    }
    this.running = undefined;
  }

  private failed(error: unknown): "stalled" {
    // A conflict is no fault, and is soon over. Usually another process is doing the same work.
    if (isConflict(error)) this.restsInARow = 0;
    else if (isOpen(this.store) && !isClosedClient(error)) reportFailure(this.store, this.book, error);
    return "stalled";
  }

  private nextPass(): Pass | undefined {
    const work = this.asked;
    if (work.size === 0) return undefined;
    this.asked = new Set();
    const pass = new Pass(this.store, this.book, work, this.audits);
    this.written = { lines: 0, unnumbered: 0, unfolded: pass.foldsAll ? 0 : this.written.unfolded };
    return pass;
  }

  /** After a rest, it tries `unfinished` again. Once the rests are at their longest, it waits to be asked instead. */
  private rest(unfinished: ReadonlySet<Work>): void {
    if (this.restsInARow < MOST_DOUBLINGS) for (const work of unfinished) this.asked.add(work);
    const wake = (): void => {
      this.isResting = false;
      this.start();
    };
    this.isResting = true;
    setTimeout(wake, tuning.restMs * 2 ** Math.min(this.restsInARow++, MOST_DOUBLINGS)).unref();
  }
}

/** The books that this process keeps track of. Forgetting one only leaves its tail for a read to find. */
const MOST_BOOKS = 10_000;
const booksOf = perStore(() => new Map<string, Upkeep>());

export function keepsTotals(store: Store, book: BookSettings): boolean {
  if (!store.hasTotals && store.topology !== "standalone" && book.balanceSnapshotSec > 0) warnOfPrivileges(store);
  return store.hasTotals && book.balanceSnapshotSec > 0;
}

export function upkeepOf(store: Store, book: BookSettings): Upkeep | undefined {
  if (!keepsTotals(store, book) || store.layout.readOnly) return undefined;
  const books = booksOf(store);
  if (!books.has(book.name)) {
    if (books.size >= MOST_BOOKS) books.delete(books.keys().next().value!);
    books.set(book.name, new Upkeep(store, book));
  }
  return books.get(book.name);
}

/** Waits until this process has no background work under way on any book of a store. */
export async function upkeepDone(store: Store): Promise<void> {
  for (const upkeep of booksOf(store).values()) while (upkeep.running) await upkeep.running;
}
