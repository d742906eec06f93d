import { randomUUID } from "node:crypto";
import mongoose from "mongoose";
import { findServer, withDatabase } from "./server.js";

/** Runs an example with Mongoose connected to a database of its own, which is dropped afterwards. */
export async function inScratchDatabase(example: () => Promise<void>): Promise<void> {
  const server = await findServer();
  try {
    await mongoose.connect(withDatabase(server.uri, `typed_ledger_example_${randomUUID().slice(0, 8)}`));
    await example().finally(() => mongoose.connection.dropDatabase());
  } finally {
    await mongoose.disconnect();
    await server.stop();
  }
}
