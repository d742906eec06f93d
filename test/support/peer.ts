import { fork } from "node:child_process";
import { once } from "node:events";
import mongoose from "mongoose";
import { onTestFinished } from "vitest";
import { builtProgram } from "./programs.js";

const { EJSON } = mongoose.mongo.BSON;

/** Another process with `"ours"`, an earlier release or `"medici"` on the same database. `test/programs/peer.ts` lists its calls. */
export async function startPeer(library, uri, options = {}) {
  // The others bring their own Mongoose, whichever the tests run on.
  const program = builtProgram("peer", library !== "ours" ? "mongoose" : undefined);
  const child = fork(program, [JSON.stringify({ library, uri, ...options })], {
    execArgv: ["--disable-warning=TypedLedgerWarning"],
  });
  const exited = once(child, "exit");
  const pending = new Map();
  const acknowledged = [];
  child.on("message", (text) => {
    const { id, acknowledges, ...reply } = EJSON.parse(text);
    if (acknowledges) acknowledged.push(acknowledges);
    else pending.get(id)(reply);
  });
  const call = (name, ...args) =>
    new Promise((resolve, reject) => {
      const id = pending.size;
      pending.set(id, ({ result, error }) => (error ? reject(Object.assign(new Error(), error)) : resolve(result)));
      const died = () => reject(new Error("The peer died"));
      void exited.then(died);
      child.send(EJSON.stringify({ id, name, args }), (error) => error && died());
    });
  const kill = async () => {
    child.kill("SIGKILL");
    await exited;
  };
  // Disconnecting lets it end its database transactions, which would otherwise hold up dropping the database.
  onTestFinished(async () => {
    if (child.connected) child.disconnect();
    await exited;
  });
  await call("ready");
  return { call, kill, pid: child.pid, acknowledged };
}
