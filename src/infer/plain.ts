import type { mongo, Types } from "mongoose";

/** One object type in place of an intersection, so that an editor shows its members. */
export type Flatten<T> = T extends unknown ? { [K in keyof T]: T[K] } : never;

export type IsAny<T> = 0 extends 1 & T ? true : false;

export type RequiredKeys<T> = { [K in keyof T]-?: {} extends Pick<T, K> ? never : K }[keyof T];

/** `T` without its index signatures. */
export type Known<T> = { [K in keyof T as string extends K ? never : number extends K ? never : K]: T[K] };

/** Values that are stored and returned whole. */
export type Atom =
  string | number | bigint | boolean | null | undefined | Date | RegExp | Uint8Array | { _bsontype: string };

/** What the driver returns for a value of a type that Mongoose infers. */
export type Returned<T> = T extends bigint
  ? number | mongo.Long
  : T extends Uint8Array
    ? mongo.Binary
    : T extends { _bsontype: "Double" | "Int32" }
      ? number
      : T;

/** What may be given for a stored value of type `T`, since Mongoose casts. */
export type Given<T> = T extends { _bsontype: infer Type }
  ? Type extends "ObjectId"
    ? T | string
    : Type extends "Binary"
      ? T | (T extends { toHexString(): string } ? string : Uint8Array)
      : Type extends "Long"
        ? T | bigint
        : T | string | number
  : T extends Date
    ? Date | string | number
    : T;

/** A type that Mongoose inferred for a hydrated document, as a lean read returns it. */
export type Plain<T> =
  IsAny<T> extends true
    ? unknown
    : T extends Atom
      ? Returned<T>
      : T extends { isMongooseDocumentArray: true; create(value: never): infer Member }
        ? T extends Types.DocumentArray<infer Item, infer Hydrated>
          ? PlainMember<Item, Member | Hydrated>[]
          : never
        : T extends readonly (infer Item)[]
          ? Plain<Item>[]
          : T extends ReadonlyMap<string, infer Value>
            ? Record<string, Plain<Value>>
            : T extends object
              ? { -readonly [K in keyof T]: Plain<T[K]> }
              : T;

type PlainMember<Item, Hydrated> = "_id" extends keyof Item
  ? Plain<Item>
  : Hydrated extends { _id: Types.ObjectId }
    ? Flatten<Plain<Item> & { _id: Types.ObjectId }>
    : Plain<Item>;

type Optional<T> = { [K in keyof T]-?: K extends "_id" ? K : T[K] extends readonly unknown[] ? K : never }[keyof T];

/** What may be given for a plain row type whose definition is not at hand. Arrays and ids have defaults. */
export type PlainInput<T> = T extends Atom
  ? Given<T>
  : T extends readonly (infer Item)[]
    ? readonly PlainInput<Item>[]
    : T extends object
      ? Flatten<
          { [K in keyof T as Exclude<K, Optional<T>>]: PlainInput<T[K]> } & { [K in Optional<T>]?: PlainInput<T[K]> }
        >
      : T;
