// A check of the doctor, and what came of it.
import { redacted } from "../connect.js";

export interface Check {
  name: string;
  /** Resolves to a sentence on what it found. If it throws, the check has failed. */
  run(): Promise<string>;
  /** What to do if it fails. */
  cure: string;
}

export interface Finding {
  check: string;
  ok: boolean;
  detail: string;
  cure?: string;
}

export function ensure(condition: boolean, otherwise: string): asserts condition {
  if (!condition) throw new Error(otherwise);
}

export async function findingOf({ name, run, cure }: Check): Promise<Finding> {
  try {
    return { check: name, ok: true, detail: await run() };
  } catch (error) {
    return { check: name, ok: false, detail: redacted(error instanceof Error ? error.message : String(error)), cure };
  }
}
