// Casts and validates the meta and the custom fields of one entry. The request schemas use it too.
import { type DateReader, dateReader } from "../../schemas/field-dates.js";
import { Failures } from "../../schemas/issues.js";
import type { KeyForm } from "../../schemas/key-form.js";
import type { Layout } from "../../schemas/layout.js";
import { MOST } from "../../values/bounds.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Fields } from "../../values/plain.js";
import { weigh } from "../../values/weight.js";
import type { Routed } from "./line.js";

export function checkSize(what: string, bytes: number, most: number): number {
  if (bytes > most) throw new InvalidInputError(`size of ${what}`, bytes, `the most is ${most} bytes`);
  return bytes;
}

/** The custom fields that a journal or a line was given. */
type GivenFields = Pick<Routed, "custom" | "aliases"> & { defaults?: Fields };

/** A step that is over unless it gives a promise. Most are, and awaiting each would cost more than the step. */
type Step = Promise<void> | void;

function step(
  cast: () => Fields | Promise<Fields>,
  use: (fields: Fields) => void,
  fail: (error: unknown) => void,
): Step {
  let fields: Fields | Promise<Fields>;
  try {
    fields = cast();
  } catch (error) {
    return fail(error);
  }
  return fields instanceof Promise ? fields.then(use, fail) : use(fields);
}

/** Each method adds to a document that has its core fields. A failed validation is kept until `finish`. */
export class Caster {
  readonly keyForm: KeyForm = {};
  private readonly readDate: DateReader;
  private readonly failures = new Failures();
  private readonly documents: [what: string, Fields][] = [];

  constructor(
    private readonly layout: Layout,
    reader?: DateReader,
  ) {
    this.readDate = reader ?? dateReader(layout.calendar, this.keyForm);
  }

  line(line: Fields, given: Routed & GivenFields, index: number): Step {
    this.documents.push(["a line", line]);
    const parsing = step(
      () => this.layout.meta.parse(given.meta, this.readDate),
      (meta) => void (Object.keys(meta).length > 0 && (line.meta = meta)),
      (error) => this.failures.add(error, index),
    );
    // Validators of custom fields may look at the meta.
    return parsing ? parsing.then(() => this.fields(line, given, index)) : this.fields(line, given, index);
  }

  journal(journal: Fields, given: GivenFields): Step {
    this.documents.push(["the journal", journal]);
    return this.fields(journal, given);
  }

  private fields(document: Fields, { custom, defaults, aliases }: GivenFields, line?: number): Step {
    const fields = line === undefined ? this.layout.journalFields : this.layout.lineFields;
    return step(
      () => fields.cast(defaults ? { ...defaults, ...custom } : custom, document, this.readDate, this.keyForm),
      (cast) => void Object.assign(document, cast),
      (error) => this.failures.add(error, line, (issue) => fields.asWritten(issue, custom, aliases)),
    );
  }

  /** Throws if a value has failed or a document is too large. Otherwise it gives the size of all of them. */
  finish(): number {
    this.failures.throwIfAny();
    let bytes = 0;
    for (const [what, document] of this.documents) bytes += checkSize(what, weigh(document), MOST.documentBytes);
    return checkSize("the entry", bytes, MOST.entryBytes);
  }
}
