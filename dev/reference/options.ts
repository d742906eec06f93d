// What `docs/reference/options.md` covers.
export type * from "../../src/book/options.js";
export type * from "../../src/infer/results.js";
export type { AccountDefinition, Definition, Problem, ValidationIssue, VerifyReport } from "../../src/index.js";
export type { ViewerOptions } from "../../src/viewer/index.js";
