const KINDS = Symbol.for("typed-ledger.error-kinds");

/**
 * The base of every error that this library raises. `code` is an HTTP-like status.
 *
 * @example
 * await book.void(id).catch((error) => console.log(error instanceof MediciError && error.code));
 */
export class MediciError extends Error {
  override name: string = "MediciError";
  code: number;
  /** On an error of `commitAll` that is about one entry: that entry's position in the list. */
  declare index?: number;

  constructor(message: string, code: number = 500, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** Gives an error the position of the entry that it is about, if that is one of a `commitAll`. */
export function atEntry<E>(error: E, index: number | undefined): E {
  return index !== undefined && error instanceof Error ? Object.assign(error, { index }) : error;
}

/**
 * Makes `instanceof` hold between the ESM and the CommonJS build, which each have their own classes.
 * The names are spelt out by the caller because a minifier renames classes.
 */
export function recogniseAcrossBuilds(classes: Record<string, { prototype: object }>): void {
  for (const [name, type] of Object.entries(classes)) {
    Object.defineProperty(type.prototype, KINDS, { value: [name, "MediciError"] });
    Object.defineProperty(type, Symbol.hasInstance, {
      value(this: unknown, value: { [KINDS]?: string[] } | null | undefined): boolean {
        if (this === type) return value?.[KINDS]?.includes(name) === true;
        return Function.prototype[Symbol.hasInstance].call(this, value);
      },
    });
  }
}

recogniseAcrossBuilds({ MediciError });
