// The app's names for accounts, for one request. If the app fails to give them, the page shows the accounts alone.
import { inBatches, InvalidInputError } from "../internal.js";
import type { Callbacks } from "./source.js";

const ACCOUNTS_AT_ONCE = 1_000;
/** The most that a page waits for the app. */
const MOST_WAIT_MS = 5_000;

export class Names {
  /** Whether a call to the app failed, which the page then says. */
  haveFailed = false;
  private readonly known = new Map<string, string | undefined>();

  constructor(
    private readonly callbacks: Callbacks,
    private readonly timeLeftMs: () => number,
  ) {}

  get areGiven(): boolean {
    return this.callbacks.names !== undefined;
  }

  /** The name of an account that `load` was given. */
  of(account: string): string | undefined {
    return this.known.get(account);
  }

  /** Asks the app for the names of some accounts. Call it outside a database read, which may be repeated. */
  async load(accounts: Iterable<unknown>): Promise<void> {
    const { names } = this.callbacks;
    const wanted = [...new Set(accounts)].filter(
      (each): each is string => typeof each === "string" && !this.known.has(each),
    );
    for await (const batch of inBatches(names ? wanted : [], ACCOUNTS_AT_ONCE)) {
      const found = await this.ask(async () => {
        const given = await names!.of([...batch]);
        if (typeof given === "object" && given !== null && !Array.isArray(given))
          return given instanceof Map ? given : new Map(Object.entries(given));
        throw new InvalidInputError("result of names.of", typeof given, "expected an object from account to name");
      });
      if (!found) return;
      for (const account of batch) {
        const name: unknown = found.get(account);
        this.known.set(account, typeof name === "string" && name !== "" ? name : undefined);
      }
    }
  }

  /** The accounts that the app finds for some text. They need not exist in this book. */
  async find(text: string): Promise<string[]> {
    const found = await this.ask(async () => {
      const given = (await this.callbacks.names?.find(text)) ?? [];
      if (Array.isArray(given) && given.every((account) => typeof account === "string")) return given;
      throw new InvalidInputError("result of names.find", typeof given, "expected an array of accounts");
    });
    return found ?? [];
  }

  private async ask<T>(call: () => Promise<T>): Promise<T | undefined> {
    let timer: NodeJS.Timeout | undefined;
    const tooLate = new Promise<never>((_, reject) => {
      const error = new Error("The viewer's names did not answer in time.");
      timer = setTimeout(reject, Math.min(MOST_WAIT_MS, this.timeLeftMs()), error);
    });
    try {
      return await Promise.race([call(), tooLate]);
    } catch (error) {
      this.haveFailed = true;
      this.callbacks.onError(error);
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }
}
