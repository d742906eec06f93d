// What the ledger publishes on `node:diagnostics_channel`. Its own fields hold names of books, codes and counts, and
// never a message, an account, a memo, meta or an amount.
import { AsyncLocalStorage } from "node:async_hooks";
import { channel, tracingChannel } from "node:diagnostics_channel";

const calls = tracingChannel("typed-ledger:call");
const events = channel("typed-ledger:event");

type LedgerEvent =
  /** Some waiting writes shared one database transaction. `size` includes those that were refused. */
  | { kind: "group"; size: number; milliseconds: number }
  /** A database transaction or a read of the ledger's own failed, and will be tried again. */
  | { kind: "retry"; cause: string }
  /** A book's totals differed from its lines, and were discarded. */
  | { kind: "mended"; book: string }
  /** The background work on a book's totals failed, and will be tried again. */
  | { kind: "upkeep-failed"; book: string; cause: string }
  | { kind: "warning"; code: string };

export function publish(event: LedgerEvent): void {
  if (events.hasSubscribers) events.publish(event);
}

/** The server's name for an error, such as `WriteConflict`, or else its code or the name of its class. */
export function causeOf(error: unknown): string {
  const { codeName, code, name = "Error" } = error as { codeName?: string; code?: unknown; name?: string };
  return codeName ?? (typeof code === "number" ? `${name} ${code}` : name);
}

export function publishRetry(error: unknown): void {
  publish({ kind: "retry", cause: causeOf(error) });
}

/** Runs one public call. `book` is undefined for a call that is not about one book. */
export function traced<T>(call: string, book: string | undefined, work: () => Promise<T>): Promise<T> {
  if (!calls.hasSubscribers) return work();
  return calls.tracePromise(work, { call, book }) as unknown as Promise<T>;
}

interface Trace {
  /** Runs a function in the async context that subscribers have bound to the call. */
  within<T>(work: () => T): T;
  end(): void;
  fail(error: unknown): void;
}

function startTrace(call: string, book: string): Trace {
  let trace!: Trace;
  const untilItEnds = (): Promise<void> =>
    new Promise((end, fail) => (trace = { within: AsyncLocalStorage.snapshot(), end, fail }));
  // The iterator's own promise gives the error to the caller.
  traced(call, book, untilItEnds).catch(() => undefined);
  return trace;
}

/** Traces an iteration as one call, from its first step until it ends, fails or is left. */
export function tracedIteration<T>(
  call: string,
  book: string,
  iterator: AsyncGenerator<T, void>,
): AsyncGenerator<T, void> {
  if (!calls.hasSubscribers) return iterator;
  let trace: Trace | undefined;
  for (const method of ["next", "return", "throw"] as const) {
    const step = iterator[method].bind(iterator) as (value: unknown) => Promise<IteratorResult<T, void>>;
    iterator[method] = async (value?: unknown) => {
      trace ??= startTrace(call, book);
      try {
        const result = await trace.within(() => step(value));
        if (result.done) trace.end();
        return result;
      } catch (error) {
        trace.fail(error);
        throw error;
      }
    };
  }
  return iterator;
}

/**
 * Runs work that several callers share, or that goes on in the background, in the async context that this module was
 * loaded in. Otherwise a tracer would count it as part of whichever call happened to start it.
 */
export const outsideAnyCall: <T>(work: () => T) => T = AsyncLocalStorage.snapshot();
