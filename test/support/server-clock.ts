// Makes a real server seem to show another time. Call it before a ledger is opened.
import mongoose from "mongoose";
import { onTestFinished, vi } from "vitest";

const { Collection, Db } = mongoose.mongo;

/** Returns a function that sets the clock, which then stands still. */
export function serverClock(start) {
  let now = new Date(start);
  const shifted = (pipeline) => pipeline.map((stage) => (stage.$set?.now === "$$NOW" ? { $set: { now } } : stage));
  const { aggregate } = Collection.prototype;
  const { command } = Db.prototype;
  const spies = [
    vi.spyOn(Collection.prototype, "aggregate").mockImplementation(function (pipeline, options) {
      return aggregate.call(this, shifted(pipeline), options);
    }),
    vi.spyOn(Db.prototype, "command").mockImplementation(async function (given, options) {
      const sent = given.pipeline ? { ...given, pipeline: shifted(given.pipeline) } : given;
      const reply = await command.call(this, sent, options);
      return reply.localTime ? { ...reply, localTime: now } : reply;
    }),
  ];
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
  return (time) => void (now = new Date(time));
}
