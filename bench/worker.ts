// A process that runs the jobs that it is sent, one at a time.
import mongoose from "mongoose";
import * as cardJobs from "./card-jobs.js";
import * as holdJobs from "./hold-jobs.js";
import * as readJobs from "./read-jobs.js";
import * as reportJobs from "./report-jobs.js";
import * as transferJobs from "./transfer-jobs.js";
import * as viewerJobs from "./viewer-jobs.js";
import * as writeJobs from "./write-jobs.js";

const jobs = { ...readJobs, ...reportJobs, ...writeJobs, ...transferJobs, ...holdJobs, ...cardJobs, ...viewerJobs };
export type Jobs = typeof jobs;

// A job that throws ends the process, and so the benchmark.
process.on("message", async ([name, ...args]: [keyof Jobs, ...unknown[]]) => {
  process.send!({ result: await Reflect.apply(jobs[name], undefined, args) });
});
process.on("disconnect", () => void mongoose.disconnect());
