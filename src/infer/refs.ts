// Which fields can be populated, and what with.
import type { Types } from "mongoose";
import type { AnySchema, AnyZod, Constructor, IsNested } from "./definition.js";
import type { Flatten, IsAny, Plain } from "./plain.js";

/** A Mongoose model. Its type's other members are costly to compare. */
export interface RefModel {
  castObject(value: never): unknown;
}

/** A document whose model the compiler does not know. */
export type UnknownDocument = { _id: Types.ObjectId; [key: string]: unknown };

type DocumentOf<M> = M extends { castObject(value: never): infer Raw }
  ? IsAny<Raw> extends true
    ? UnknownDocument
    : Flatten<Plain<Raw> & ("_id" extends keyof Raw ? unknown : { _id: Types.ObjectId })>
  : UnknownDocument;

type Referred<Ref, Refs> = Ref extends RefModel
  ? DocumentOf<Ref>
  : Ref extends () => infer Result
    ? Referred<Result, Refs>
    : DocumentOf<Refs[Ref & keyof Refs] extends infer M ? ([M] extends [never] ? unknown : M) : never>;

/** `[path, ref]` for a field and for each that is nested in it. */
type RefsAt<D, Path extends string> =
  IsAny<D> extends true
    ? never
    : D extends string | Constructor | AnySchema | AnyZod
      ? never
      : D extends readonly (infer Item)[]
        ? RefsAt<Item, Path>
        : IsNested<D> extends true
          ? RefsIn<D, `${Path}.`>
          : D extends { ref: infer Ref }
            ? [Path, Ref]
            : D extends { refPath: unknown }
              ? [Path, string]
              : D extends { of: infer Of }
                ? RefsAt<Of, `${Path}.$*`> | (Of extends { ref: infer Ref } ? [Path, Ref] : never)
                : D extends { type: infer Type }
                  ? RefsAt<Type, Path>
                  : never;

type RefsIn<D, Above extends string> = { [K in keyof D & string]: RefsAt<D[K], `${Above}${K}`> }[keyof D & string];

/** For each path of a definition that can be populated, the document that it refers to. */
export type DeclaredRefs<D, Refs> = {
  [Found in RefsIn<D, ""> as Found extends [infer Path extends string, unknown] ? Path : never]: Found extends [
    unknown,
    infer Ref,
  ]
    ? Referred<Ref, Refs>
    : never;
};

/** A `Schema` instance has lost its `ref` names, so there any id may be one. */
export type PossibleRefs<Fields> = {
  [
    K in keyof Fields as NonNullable<Fields[K]> extends Types.ObjectId | Types.ObjectId[] ? K : never
  ]-?: UnknownDocument;
};

/** The segment of a path for the key `K`. Mongoose writes any key of a map as `$*`. */
export type Segment<K> = string extends K ? "$*" : K & string;

type OrDocument<Id> = Id extends readonly (infer Item)[]
  ? readonly OrDocument<Item>[]
  : Id extends null | undefined
    ? Id
    : Id | { _id: Id };

/** `T`, where each of the paths `P` may also hold a document. `Above` is the path that leads to `T`. */
type WithDocumentsAt<T, P, Above extends string = ""> = T extends readonly (infer Item)[]
  ? readonly WithDocumentsAt<Item, P, Above>[]
  : T extends ReadonlyMap<string, unknown>
    ? T
    : T extends object
      ? {
          [K in keyof T]: `${Above}${Segment<K>}` extends infer Path extends string
            ? Path extends P
              ? OrDocument<T[K]>
              : [Extract<P, `${Path}.${string}`>] extends [never]
                ? T[K]
                : WithDocumentsAt<T[K], P, `${Path}.`>
            : never;
        }
      : T;

/** Some fields as a call takes them: with a document for any ref among `Refs`. */
export type WithDocuments<T, Refs> = [keyof Refs] extends [never]
  ? T
  : string extends keyof Refs
    ? T
    : WithDocumentsAt<T, keyof Refs>;
