// What an editor needs while a definition is typed: the options to complete, and the parameters of callbacks.
// None of it is ever checked, since Mongoose and its plugins take much more.
import type { CoreLine } from "./core.js";
import type { InputFields, RowFields } from "./definition.js";
import type { FieldFaults, Lenient } from "./faults.js";
import type { Explicit } from "./plain.js";

/** The options of a field, for an editor to offer. */
export interface FieldOptions<Ref> {
  type?: FieldHint<Ref>;
  required?: boolean | string | object;
  default?: {} | null;
  enum?: readonly (string | number)[];
  /** The name of a model. Those in `refs` give `populate` its types. */
  ref?: Ref | (string & {});
  refPath?: string;
  /** The type of a map's values. */
  of?: FieldHint<Ref>;
  index?: boolean | object;
  unique?: boolean;
  sparse?: boolean;
  alias?: string;
  immutable?: boolean;
  /** With `false`, the viewer and exports leave the field out. Rows still have it. */
  select?: boolean;
  set?: object;
  validate?: object;
  min?: number | Date;
  max?: number | Date;
  minLength?: number;
  maxLength?: number;
  match?: RegExp;
  trim?: boolean;
  lowercase?: boolean;
  uppercase?: boolean;
}

type FieldHint<Ref> = FieldOptions<Ref> | FieldHints<Ref> | readonly FieldHint<Ref>[];

interface FieldHints<Ref> {
  [name: string]: FieldHint<Ref>;
}

/**
 * The type of the fields `D` as an argument. The first branch is never taken, and is there to infer `D` from. While it
 * looks for completions or types a callback, the compiler has inferred no field yet, and so takes the second.
 */
export type CheckedFields<D, Taken, Refs, Hints> = Lenient<
  D,
  [D | 0] extends [null]
    ? D
    : [keyof D] extends [never]
      ? string extends D
        ? Explicit<FieldHints<keyof Refs>> | Hints | object
        : object
      : Explicit<FieldFaults<D, Taken>>
>;

type ValueOf<Fields> = Fields extends { value?: infer Value } ? Exclude<Value, null | undefined> : unknown;

/** The value in a Mongoose document, which for a few types is not that in a row. */
type Cast<T> = T extends MapConstructor
  ? ReadonlyMap<string, unknown>
  : T extends BigIntConstructor
    ? bigint
    : T extends { isBuffer: unknown }
      ? Buffer
      : T extends { schemaName: "UUID" | "Double" }
        ? unknown
        : ValueOf<RowFields<{ value: { type: T } }>>;

type Validator<T, This> = (this: This, value: Cast<T>) => unknown;

interface Validation<T, This> {
  validator?: Validator<T, This>;
  message?: (failed: { path: string; value: Cast<T> }) => unknown;
}

interface Callbacks<T, This> {
  type?: T;
  set?: (this: This, value: ValueOf<InputFields<{ value: { type: T } }>>) => unknown;
  get?: Validator<T, This>;
  validate?: Validator<T, This> | Validation<T, This> | readonly (Validator<T, This> | Validation<T, This>)[];
  required?: ((this: This) => unknown) | readonly ((this: This) => unknown)[];
  default?: (this: This) => unknown;
}

/**
 * The compiler infers `Types` backwards from this, as the `type` of each field. It does that before it looks at any
 * callback, which it cannot do for the definition as a whole.
 */
export type WithCallbacks<Types, This = Record<string, unknown>> = {
  [K in keyof Types]: Callbacks<Types[K], This> | WithCallbacks<Types[K]>;
};

/** What `this` is in a callback of a line's field. */
export type LineSoFar = CoreLine & Record<string, unknown>;
