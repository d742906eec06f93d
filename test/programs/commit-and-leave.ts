// Commits enough to start background work, and disconnects in the middle of it.
import mongoose from "mongoose";
import { Book } from "typed-ledger";

await mongoose.connect(process.argv[2]);
const book = new Book("Main");
const sell = (length) =>
  Promise.all(Array.from({ length }, () => book.entry("Sale").debit("Assets", 1).credit("Income", 1).commit()));
await sell(3000);
console.log((await book.balance({ account: "Income" })).balance);
await sell(300);
await mongoose.disconnect();
// This timer fires only if something else keeps the process alive.
setTimeout(() => console.log("Still running"), 3000).unref();
