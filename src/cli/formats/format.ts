import type { StoredJournal, StoredLine } from "../../storage/documents.js";

export interface ExportedEntry {
  /** Absent where a crash left lines without one. */
  journal: StoredJournal | undefined;
  lines: StoredLine[];
}

export interface Format {
  heading: string;
  entry(entry: ExportedEntry): string;
}
