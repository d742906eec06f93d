import type { ClientSession } from "mongoose";
import { InvalidInputError } from "../values/errors/index.js";
import type { Layout } from "../schemas/layout.js";
import { internalsOf } from "./connection.js";
import { Turns } from "./turns.js";

interface Ambient {
  transactionAsyncLocalStorage?: { getStore(): { session?: ClientSession } | undefined };
}

/** The session that a call runs in: the one given, or that of Mongoose's ambient transaction. `null` opts out. */
export function sessionFor(layout: Layout, given: unknown): ClientSession | undefined {
  if (given === null) return undefined;
  if (given !== undefined) {
    if (typeof (given as ClientSession).inTransaction === "function") return given as ClientSession;
    throw new InvalidInputError("session", given, "expected a ClientSession");
  }
  const ambient = (internalsOf(layout.connection).base as Ambient).transactionAsyncLocalStorage?.getStore()?.session;
  return ambient?.inTransaction() ? ambient : undefined;
}

const turns = new WeakMap<ClientSession, Turns>();

/** A session serves one operation at a time, and callers do pass one to a `Promise.all`. */
export function inTurn<T>(session: ClientSession, task: () => Promise<T>): Promise<T> {
  if (!turns.has(session)) turns.set(session, new Turns());
  return turns.get(session)!.take(task);
}

const ours = new WeakSet<ClientSession>();

/** Runs `task`, which opens a database transaction on a caller's session, marking it as not the caller's. */
export async function borrowing<T>(session: ClientSession, task: () => Promise<T>): Promise<T> {
  ours.add(session);
  try {
    return await task();
  } finally {
    ours.delete(session);
  }
}

export function inCallersTransaction(session: ClientSession | undefined): boolean {
  return session !== undefined && session.inTransaction() && !ours.has(session);
}
