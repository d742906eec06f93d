// The format of a dump, which `docs/storage.md` describes. Every later release must read what this one writes.
import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { show } from "../../internal.js";
import type { OnProgress } from "../terminal.js";
import { UsageError } from "../usage.js";
import { type Counts, type Kind, KINDS, noCounts } from "./records.js";

const FORMAT = "typed-ledger dump";
const VERSION = 1;
/** MongoDB's largest document fits, as base64. */
const MOST_LINE_BYTES = 24 * 2 ** 20;
const NEWLINE = 0x0a;

/** Makes the lines of a dump, and keeps the counts and the hash for its last. */
export class DumpLines {
  readonly counts: Counts = noCounts();
  private readonly hash = createHash("sha256");

  /** Takes a line into the hash, and gives it its line break. */
  hashed(line: string): string {
    this.hash.update(line).update("\n");
    return `${line}\n`;
  }

  first(book: string): string {
    return this.hashed(JSON.stringify({ format: FORMAT, version: VERSION, book }));
  }

  /** `document` is JSON text. */
  record(kind: Kind, document: string): string {
    this.counts[kind]++;
    return this.hashed(`{"${kind}":${document}}`);
  }

  last(): string {
    return `${JSON.stringify({ counts: this.counts, sha256: this.hash.digest("hex") })}\n`;
  }
}

/** One document of a dump, as JSON text. */
export interface DumpRecord {
  kind: Kind;
  text: string;
  /** The number of its line in the file. */
  line: number;
}

/** A dump that can be read several times. Each reading ends with an error if the file is cut or altered. */
export class DumpFile {
  /** These are known once the file has been read. */
  book: string = "";
  counts: Counts = noCounts();
  private lastLine: string | undefined;

  constructor(private readonly path: string) {}

  refusal(reason: string): UsageError {
    return new UsageError(`The file ${show(this.path)} ${reason}.`);
  }

  /** The lines that are not empty, with their numbers. */
  private async *lines(onBytes: (done: number, total: number) => void): AsyncGenerator<[string, number]> {
    const file = await open(this.path).catch((error: NodeJS.ErrnoException) => {
      throw this.refusal(`cannot be opened: ${error.code}`);
    });
    try {
      const stats = await file.stat();
      if (!stats.isFile()) throw this.refusal("is no plain file, and restore has to read it more than once");
      let [pieces, size, number, done] = [[] as Buffer[], 0, 1, 0];
      const textOf = (): string =>
        Buffer.concat(pieces)
          .toString()
          .replace(/^\uFEFF|\r$/g, "");
      for await (const chunk of file.createReadStream({ autoClose: false }) as AsyncIterable<Buffer>) {
        for (let from = 0, end = 0; end >= 0; from = end + 1) {
          end = chunk.indexOf(NEWLINE, from);
          pieces.push(chunk.subarray(from, end < 0 ? undefined : end));
          size += pieces.at(-1)!.length;
          if (size > MOST_LINE_BYTES) throw this.refusal(`is no dump: its line ${number} is longer than 24 MiB`);
          if (end < 0) break;
          const text = textOf();
          if (text.trim()) yield [text, number];
          [pieces, size, number] = [[], 0, number + 1];
        }
        onBytes((done += chunk.length), stats.size);
      }
      if (textOf().trim()) yield [textOf(), number];
    } finally {
      await file.close();
    }
  }

  private bookIn(firstLine: string): string {
    const notADump = this.refusal("is no dump: its first line must be the one that typed-ledger dump wrote, in UTF-8");
    let header;
    try {
      header = JSON.parse(firstLine);
    } catch {
      throw notADump;
    }
    if (header?.format !== FORMAT) throw notADump;
    if (header.version > VERSION)
      throw this.refusal(`has version ${show(header.version)} of the format, which needs a later release to read it`);
    if (header.version !== VERSION || typeof header.book !== "string") throw notADump;
    return header.book;
  }

  async *records(onProgress?: OnProgress): AsyncGenerator<DumpRecord> {
    const expected = new DumpLines();
    let [isFirst, last] = [true, undefined as string | undefined];
    for await (const [text, line] of this.lines((done, total) => onProgress?.({ done, total }))) {
      const kind = KINDS.find((each) => text.startsWith(`{"${each}":`) && text.endsWith("}"));
      if (last !== undefined) throw this.refusal(`is altered: its line ${line} comes after the end of the dump`);
      if (isFirst) {
        this.book = this.bookIn(text);
        expected.hashed(text);
        isFirst = false;
      } else if (kind) {
        const document = text.slice(kind.length + 4, -1);
        expected.record(kind, document);
        yield { kind, text: document, line };
      } else if (text.startsWith('{"counts":')) last = `${text}\n`;
      else throw this.refusal(`is cut or altered: its line ${line} is no part of a dump`);
    }
    if (last === undefined) throw this.refusal("is cut: it lacks its last line, with the counts and the SHA-256");
    if (last !== expected.last())
      throw this.refusal("is cut or altered: it does not have the counts and the SHA-256 that its last line gives");
    if (last !== (this.lastLine ??= last)) throw this.refusal("was replaced while it was being read");
    this.counts = expected.counts;
  }
}
