// Runs before each test file. Files share their worker's process, so the one before may have changed thresholds.
import { afterAll } from "vitest";
import { dropDatabases } from "./ledger.js";
import { resetThresholds } from "./thresholds.js";

resetThresholds();
afterAll(dropDatabases);
