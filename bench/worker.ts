// Runs one job in a process of its own, and prints its result as JSON.
import mongoose from "mongoose";
import * as pileJobs from "./pile-jobs.js";
import * as readJobs from "./read-jobs.js";
import * as transferJobs from "./transfer-jobs.js";
import * as viewerJobs from "./viewer-jobs.js";
import * as writeJobs from "./write-jobs.js";

const jobs = { ...readJobs, ...writeJobs, ...transferJobs, ...pileJobs, ...viewerJobs };
export type Jobs = typeof jobs;

const [name, ...args] = JSON.parse(process.argv[2]!) as [keyof Jobs, ...unknown[]];
const result: unknown = await Reflect.apply(jobs[name], undefined, args);
console.log(JSON.stringify(result ?? null));
await mongoose.disconnect();
