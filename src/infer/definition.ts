// From a schema definition to the type of a stored row, and of what a caller may give for one.
//
// `InferRawDocType` decides what each single value is. Its handling of arrays, subdocuments and optional keys differs
// between Mongoose 8 and 9 and misreads `as const`, so those are worked out here.
import type { InferRawDocType, InferSchemaType, ObtainSchemaGeneric, Types } from "mongoose";
import type { BESIDE_ZOD } from "../schemas/named-type.js";
import type { Flatten, Given, IsAny, Plain, PlainGiven, PlainInput, Returned, StoredUUID } from "./plain.js";

type Mode = "row" | "input";

/** Recognises a `Schema` by two members. Comparing with the class itself is costly. */
export type AnySchema = { childSchemas: unknown; paths: unknown };

export type Constructor = { prototype: unknown };

/** Recognises a zod 4 schema without loading zod's types. */
export type AnyZod = { _zod: { input: unknown; output: unknown } };

/** Whether a definition is `{ type: X, ...options }`, as against a nested path, which may have a field named `type`. */
export type HasOptions<D> = D extends { type: infer T; _zod?: never }
  ? T extends string | Constructor | AnySchema | readonly unknown[]
    ? true
    : T extends AnyZod
      ? AreOptions<Omit<D, "type">>
      : T extends { type: unknown }
        ? false
        : true
  : false;

/** Beside anything but a few of Mongoose's options, a zod schema under `type` is a field of that name. */
type AreOptions<Others> = [keyof Others] extends [never]
  ? false
  : [keyof Others, Extract<Others[keyof Others], AnyZod>] extends [(typeof BESIDE_ZOD)[number], never]
    ? true
    : false;

export type IsNested<D> = D extends string | Constructor | AnySchema | AnyZod | readonly unknown[]
  ? false
  : HasOptions<D> extends true
    ? false
    : keyof D extends never
      ? false
      : true;

type Members<E> = E extends readonly (infer Member)[]
  ? Member
  : E extends { values: readonly (infer Member)[] }
    ? Member
    : E[keyof E];

type Raw<T> = InferRawDocType<{ value: { type: T; required: true } }> extends { value: infer Value } ? Value : unknown;

type Single<T> = T extends new (...args: never) => { _bsontype: string }
  ? Returned<T["prototype" & keyof T]>
  : T extends { schemaName: "UUID" } | "UUID" | "uuid"
    ? StoredUUID
    : T extends { schemaName: "Int32" | "Double" } | "Int32" | "Double"
      ? number
      : T extends BigIntConstructor
        ? Returned<bigint>
        : T extends { schemaName: "Mixed" } | ObjectConstructor | "Mixed"
          ? unknown
          : Plain<Raw<T>>;

type Leaf<T, Options, M extends Mode> = (
  Options extends { enum: infer E }
    ? Single<T> extends string | number
      ? Extract<Members<E>, Single<T>>
      : Single<T>
    : Single<T>
) extends infer Value
  ? M extends "row"
    ? Value
    : Given<Value>
  : never;

type List<Item, M extends Mode> = M extends "row" ? Item[] : readonly Item[];

type WithId<T, Has, M extends Mode> = Has extends false
  ? T
  : "_id" extends keyof T
    ? T
    : Flatten<T & (M extends "row" ? { _id: Types.ObjectId } : { _id?: Types.ObjectId | string | undefined })>;

/** The fields of a `Schema` instance. It no longer knows which of them have a default. */
export type SchemaFields<S> = Plain<InferSchemaType<S>>;

/** The names that a `Schema` gives its timestamps, where they are not the usual ones. */
type StampsOf<S> =
  ObtainSchemaGeneric<S, "TSchemaOptions"> extends { timestamps: infer Names extends object }
    ? Extract<Names[keyof Names], string>
    : never;

export type SchemaInput<S, Fields = SchemaFields<S>> = PlainInput<Fields, StampsOf<S>>;

type Child<S, Options, M extends Mode> = WithId<
  M extends "row" ? SchemaFields<S> : SchemaInput<S>,
  Options extends { _id: false }
    ? false
    : ObtainSchemaGeneric<S, "TSchemaOptions"> extends { _id: false }
      ? false
      : true,
  M
>;

/** An array's or a map's member: what looks like a nested path is a subdocument there. */
type Member<D, Options, M extends Mode> =
  IsNested<D> extends true ? Typed<D, Options, M> : HasOptions<D> extends true ? Value<D, M> : Typed<D, Options, M>;

type OfZod<Z extends AnyZod, M extends Mode> = M extends "row"
  ? Plain<Exclude<Z["_zod"]["output"], undefined>>
  : PlainGiven<{ value: Z["_zod"]["input"] }>["value"];

type Typed<T, Options, M extends Mode> =
  IsAny<T> extends true
    ? unknown
    : T extends readonly (infer Item)[]
      ? List<[Item] extends [never] ? unknown : Member<Item, Options, M>, M>
      : T extends ArrayConstructor | { schemaName: "Array" }
        ? List<unknown, M>
        : T extends MapConstructor | { schemaName: "Map" } | "Map"
          ? Dictionary<Options extends { of: infer Of } ? Member<Of, {}, M> : unknown, M>
          : T extends { schemaName: "Union" } | "Union"
            ? Options extends { of: readonly (infer Of)[] }
              ? Of extends unknown
                ? Member<Of, {}, M>
                : never
              : unknown
            : T extends string | Constructor
              ? Leaf<T, Options, M>
              : T extends AnySchema
                ? Child<T, Options, M>
                : T extends AnyZod
                  ? OfZod<T, M>
                  : keyof T extends never
                    ? unknown
                    : WithId<
                        Fields<T, M>,
                        T extends { _id: false } ? false : Options extends { _id: false } ? false : true,
                        M
                      >;

type Dictionary<V, M extends Mode> = M extends "row" ? Record<string, V> : Record<string, V> | ReadonlyMap<string, V>;

type Value<D, M extends Mode> =
  HasOptions<D> extends true
    ? Typed<D["type" & keyof D], D, M>
    : IsNested<D> extends true
      ? Fields<D, M>
      : Typed<D, {}, M>;

/** Whether a field must be given, fills itself in (perhaps with null), or may be absent. */
type Presence<D, M extends Mode> =
  IsAny<D> extends true
    ? "optional"
    : HasOptions<D> extends true
      ? D extends { default: infer Default }
        ? ByDefault<Default extends (...args: never) => infer Result ? Result : Default, D>
        : D extends { type: readonly unknown[] | ArrayConstructor }
          ? D extends Geospatial
            ? ByDefault<undefined, D>
            : "defaulted"
          : [D, M] extends [Required, "input"]
            ? "required"
            : D extends { type: AnyZod }
              ? ByZod<D["type"], M>
              : D extends Required
                ? "required"
                : "optional"
      : D extends readonly unknown[] | ArrayConstructor
        ? "defaulted"
        : IsNested<D> extends true
          ? Strongest<{ [K in keyof D]: Presence<D[K], M> }[keyof D]>
          : D extends AnyZod
            ? ByZod<D, M>
            : "optional";

/** Mongoose gives such an array no default. */
type Geospatial = { index: `2d${string}` | { type: `2d${string}` } };

/** zod's own type says whether a value may be null, so one that may be absent is not "optional". */
type ByZod<Z extends AnyZod, M extends Mode> = undefined extends Z["_zod"][M extends "row" ? "output" : "input"]
  ? "omissible"
  : Z["_zod"] extends { optout: "optional" }
    ? "omissible"
    : "required";

/** A default that may be undefined, as `process.env.X` may, promises nothing. */
type ByDefault<Default, D> =
  IsAny<Default> extends true
    ? "defaulted"
    : undefined extends Default
      ? D extends Required
        ? [Default] extends [undefined]
          ? "required"
          : "defaulted"
        : "optional"
      : null extends Default
        ? "null"
        : "defaulted";

type Required = { required: true | string | readonly [true, ...unknown[]] };

type Strongest<P> = "required" extends P
  ? "required"
  : [P] extends ["optional" | "omissible"]
    ? "optional"
    : "defaulted";

type Certain<M extends Mode> = M extends "row" ? "required" | "defaulted" | "null" : "required";

type OrNull<D> = Presence<D, "row"> extends "optional" | "null" ? null : never;

type Declared<D, M extends Mode> = Flatten<
  {
    -readonly [K in keyof D as D[K] extends false ? never : Presence<D[K], M> extends Certain<M> ? K : never]:
      Value<D[K], M> | OrNull<D[K]>;
  } & {
    -readonly [K in keyof D as D[K] extends false ? never : Presence<D[K], M> extends Certain<M> ? never : K]?:
      Value<D[K], M> | OrNull<D[K]> | (M extends "row" ? never : undefined);
  }
>;

type Dotted = `${string}.${string}`;
type Head<K> = K extends `${infer Top}.${string}` ? Top : K;

/** `{ "place.city": String }` means `{ place: { city: String } }`. */
type Undotted<D> = {
  [Top in Head<keyof D>]: (Top extends keyof D ? D[Top] : unknown) &
    ([Extract<keyof D, `${Top & string}.${string}`>] extends [never]
      ? unknown
      : { [K in keyof D as K extends `${Top & string}.${infer Rest}` ? Rest : never]: D[K] });
};

type AliasOf<D> = D extends { type: unknown; alias: infer Alias }
  ? Alias extends readonly (infer Each)[]
    ? Each
    : Alias
  : never;

/** The fields that can be given under another key: an alias, or a dotted path. Run time checks that one was. */
type Renamed<D> = { [K in keyof D]: K extends Dotted ? K : [AliasOf<D[K]>] extends [never] ? never : K }[keyof D];

type Fields<D, M extends Mode> = [Renamed<D>] extends [never]
  ? Declared<D, M>
  : M extends "row"
    ? Declared<Undotted<D>, M>
    : Declared<Undotted<D>, M> extends infer Input
      ? Flatten<
          Omit<Input, Head<Renamed<D>>> & { [K in Head<Renamed<D>> & keyof Input]?: Input[K] | undefined } & {
            [K in Renamed<D> as (K extends Dotted ? K : AliasOf<D[K]>) & string]?:
              Value<D[K], M> | OrNull<D[K]> | undefined;
          }
        >
      : never;

/** The stored fields of a definition, as a row has them. */
export type RowFields<D> = Fields<D, "row">;

/** What a caller may give for the fields of a definition. */
export type InputFields<D> = Fields<D, "input">;

/** Whether a definition is typed `SchemaDefinition`, which says nothing about its fields. Each of them can then be any `Schema`. */
export type IsVague<D> = true extends { [K in keyof D]-?: IsAnything<D[K]> }[keyof D] ? true : false;

type IsAnything<D> =
  IsAny<D> extends true
    ? false
    : [Extract<D, AnySchema>] extends [never]
      ? false
      : [D] extends [AnySchema | undefined]
        ? false
        : true;
