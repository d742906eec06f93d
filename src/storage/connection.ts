import mongoose, { type Connection, type mongo } from "mongoose";
import { NotConnectedError } from "../values/errors/index.js";

/** Parts of a connection that Mongoose's types leave out. */
interface Internals {
  _closeCalled?: boolean;
  config?: Record<string, unknown>;
  base: typeof mongoose;
}

export function internalsOf(connection: Connection): Internals {
  return connection as unknown as Internals;
}

/** A Mongoose option as it applies to this connection. */
export function optionOf(
  connection: Connection,
  name: "autoCreate" | "autoIndex" | "bufferCommands" | "bufferTimeoutMS",
): unknown {
  const { config, base } = internalsOf(connection);
  return config?.[name] ?? base.get(name);
}

/** The database, unless the app has yet to open it or has closed it. Through an outage the driver does the waiting. */
export function databaseOf(connection: Connection): mongo.Db | undefined {
  const { connected, disconnected } = mongoose.ConnectionStates;
  const state = connection.readyState;
  return state === connected || (state === disconnected && !internalsOf(connection)._closeCalled)
    ? connection.db
    : undefined;
}

function notConnected(connection: Connection): NotConnectedError {
  const call = connection === mongoose.connection ? "mongoose.connect(uri)" : "connection.openUri(uri)";
  if (connection.readyState === mongoose.ConnectionStates.connecting) {
    return new NotConnectedError(`The connection to MongoDB is still opening. Await ${call}, and check the address.`);
  }
  const state = connection.db ? "The connection to MongoDB is closed" : "No connection to MongoDB was ever opened";
  return new NotConnectedError(`${state}. Call ${call} before using the ledger.`);
}

const waits = new WeakMap<Connection, Promise<mongo.Db>>();

/** Waits for the app to connect, for as long as Mongoose would buffer a command. */
export function waitForDatabase(connection: Connection): Promise<mongo.Db> {
  const buffers = optionOf(connection, "bufferCommands") !== false;
  const mostWaitMs = buffers ? Number(optionOf(connection, "bufferTimeoutMS") ?? 10_000) : 0;
  const wait =
    waits.get(connection) ??
    new Promise<mongo.Db>((resolve, reject) => {
      const finish = (): void => {
        clearTimeout(timer);
        connection.off("open", finish);
        waits.delete(connection);
        const db = databaseOf(connection);
        if (db) resolve(db);
        else reject(notConnected(connection));
      };
      const timer = setTimeout(finish, mostWaitMs);
      connection.on("open", finish);
    });
  waits.set(connection, wait);
  return wait;
}
