import { inspect } from "node:util";

/** A value as a message shows it: quoted, on one line, and cut short. */
export function show(value: unknown): string {
  const text = typeof value === "string" ? JSON.stringify(value) : inspect(value, { depth: 2, breakLength: Infinity });
  return text.length > 200 ? `${text.slice(0, 200)}…` : text;
}
