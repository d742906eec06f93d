// The `signal` of a write.

/** Thousands of writes may share a signal. It gets one listener, since Node.js warns of many, and is slow with them. */
const listeners = new WeakMap<AbortSignal, { callbacks: Set<() => void>; listener: () => void }>();

/** Calls back when a signal is aborted, unless the function that this returns is called first. */
function whenAborted(signal: AbortSignal, callback: () => void): () => void {
  if (!listeners.has(signal)) {
    const callbacks = new Set<() => void>();
    listeners.set(signal, { callbacks, listener: () => callbacks.forEach((each) => each()) });
  }
  const { callbacks, listener } = listeners.get(signal)!;
  if (callbacks.add(callback).size === 1) signal.addEventListener("abort", listener);
  return () => {
    callbacks.delete(callback);
    if (callbacks.size === 0) signal.removeEventListener("abort", listener);
  };
}

/** Ends one write when its signal is aborted, but never during an attempt, which might store it. */
export class Cancellation {
  private isAttempting = false;
  private reject: ((reason: unknown) => void) | undefined;

  constructor(readonly signal: AbortSignal) {}

  /** Runs the whole call. It rejects at once if the signal is aborted between attempts, and leaves `work` behind. */
  run<T>(work: () => Promise<T>): Promise<T> {
    if (this.signal.aborted) return Promise.reject(this.signal.reason);
    const forget = whenAborted(this.signal, () => this.rejectIfDue());
    return new Promise<T>((resolve, reject) => {
      this.reject = reject;
      work().then(resolve, reject);
    }).finally(forget);
  }

  /** Call this before each attempt. It throws the signal's reason if no attempt may begin any more. */
  beginAttempt(): void {
    if (this.signal.aborted) throw this.signal.reason;
    this.isAttempting = true;
  }

  /** Call this after an attempt that is known to have stored nothing, if the write is to be tried again. */
  waitAgain(): void {
    this.isAttempting = false;
    this.rejectIfDue();
  }

  private rejectIfDue(): void {
    if (this.signal.aborted && !this.isAttempting) this.reject?.(this.signal.reason);
  }
}
