export { atEntry, MediciError } from "./base.js";
export * from "./ledger.js";
export * from "./medici.js";
export { show } from "./show.js";
export { warnOnce } from "./warning.js";
