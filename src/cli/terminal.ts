// All that the command writes goes through here.
import { once } from "node:events";
import stringWidth from "string-width";
import { printable } from "../internal.js";

const STYLES = { bold: 1, red: 31, green: 32 };

export function styled(style: keyof typeof STYLES, text: string): string {
  const wanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return wanted ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

export function counted(count: number, one: string, many: string = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

/** Writes to standard output, and waits for a slow reader rather than hold the output in memory. */
export async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export function print(...lines: string[]): Promise<void> {
  return write(lines.map((line) => `${line}\n`).join(""));
}

export function warn(message: string): void {
  process.stderr.write(`typed-ledger: warning: ${printable(message)}\n`);
}

export type OnProgress = ((progress: { done: number; total: number }) => void) | undefined;

const BAR_WIDTH = 24;

/** Runs `work` with a progress bar on standard error, if that is a terminal. */
export async function withProgress<T>(label: string, work: (onProgress?: OnProgress) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY || process.env.TERM === "dumb") return work();
  const draw = (text: string): void => void process.stderr.write(`\r\x1b[K${text}`);
  // A line that wrapped could not be drawn over.
  const name = stringWidth(label) > 36 ? `${[...label].slice(0, 17).join("")}…` : label;
  draw(`${printable(name)} …`);
  try {
    return await work(({ done, total }) => {
      const share = total > 0 ? Math.min(done / total, 1) : 1;
      draw(
        `${printable(name)} ${"█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░")} ${Math.floor(share * 100)}%`,
      );
    });
  } finally {
    draw("");
  }
}
