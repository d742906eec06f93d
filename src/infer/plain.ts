import type { Document, mongo, Types } from "mongoose";

/** One object type in place of an intersection, so that an editor shows its members. */
export type Flatten<T> = T extends unknown ? { [K in keyof T]: T[K] } : never;

export type IsAny<T> = 0 extends 1 & T ? true : false;

/** Unlike `undefined extends T`, this is false for every `T` but `undefined` where `strictNullChecks` is off. */
export type IncludesUndefined<T> = [Extract<T, undefined>] extends [never] ? false : true;

/** Where `strictNullChecks` is off, `unknown extends T` also holds for an object whose keys are all optional. */
export type IsUnknown<T> = unknown extends T ? ([keyof T] extends [never] ? true : IsAny<T>) : false;

export type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

export type RequiredKeys<T> = { [K in keyof T]-?: {} extends Pick<T, K> ? never : K }[keyof T];

/** The keys of any member of a union, and the values that any has under one. */
export type KeysOf<T> = T extends unknown ? keyof T : never;
export type ValueAt<T, K> = T extends unknown ? T[K & keyof T] : never;

/** `T` without its index signatures. */
export type Known<T> = { [K in keyof T as string extends K ? never : number extends K ? never : K]: T[K] };

/** `Partial`, where an explicit `undefined` will do under `exactOptionalPropertyTypes` too. */
export type Omissible<T> = { [K in keyof T]?: T[K] | undefined };

// The driver's classes, under names that a consumer's declarations can reach without depending on the driver.
/** The driver's `UUID`. */
export interface StoredUUID extends mongo.UUID {}
/** The driver's `Binary`. */
export interface StoredBinary extends mongo.Binary {}
/** The driver's `Long`. */
export interface StoredLong extends mongo.Long {}

/** What `z.json()` holds. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

type IsJson<T> = [Json] extends [T]
  ? [T, string] extends [Json | undefined, Extract<T, string>]
    ? true
    : false
  : false;

/** Values that are stored and returned whole. */
export type Atom =
  string | number | bigint | boolean | null | undefined | Date | RegExp | Uint8Array | { _bsontype: string };

/** What the driver returns for a value of a type that Mongoose or zod infers. */
export type Returned<T> = T extends bigint
  ? number | StoredLong
  : T extends Uint8Array
    ? StoredBinary
    : T extends { _bsontype: "Double" | "Int32" }
      ? number
      : T extends { _bsontype: "Binary" }
        ? T extends { toHexString(): string }
          ? StoredUUID
          : StoredBinary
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

/** A type that Mongoose inferred for a hydrated document, or zod for its output, as a lean read returns it. */
export type Plain<T> =
  IsAny<T> extends true ? unknown : IsJson<T> extends true ? Json | Extract<T, undefined> : PlainEach<T>;

type PlainEach<T> = T extends Atom
  ? Returned<T>
  : T extends { isMongooseDocumentArray: true; create(value: never): infer Member }
    ? T extends Types.DocumentArray<infer Item, infer Hydrated>
      ? PlainMember<Item, Member | Hydrated>[]
      : never
    : T extends readonly [unknown, ...unknown[]]
      ? { -readonly [K in keyof T]: Plain<T[K]> }
      : T extends readonly (infer Item)[]
        ? Plain<Item>[]
        : T extends ReadonlyMap<string, infer Value>
          ? Record<string, Plain<Value>>
          : T extends { $clone: unknown }
            ? { -readonly [K in keyof T as Exclude<K, Exclude<keyof Document, "_id">>]: Plain<T[K]> }
            : T extends object
              ? { -readonly [K in keyof T]: Plain<T[K]> }
              : T;

type PlainMember<Item, Hydrated> = "_id" extends keyof Item
  ? Plain<Item>
  : Hydrated extends { _id: Types.ObjectId }
    ? Flatten<Plain<Item> & { _id: Types.ObjectId }>
    : Plain<Item>;

/** zod's input, with none of zod's own names in it. */
export type PlainGiven<T> = T extends unknown
  ? { [K in keyof T]: IsJson<T[K]> extends true ? Json | Extract<T[K], undefined> : T[K] }
  : never;

type FillsItself<T, Stamps> = {
  [K in keyof T]-?: K extends "_id" | "createdAt" | "updatedAt" | Stamps
    ? K
    : undefined extends T[K]
      ? K
      : {} extends Pick<T, K>
        ? K
        : T[K] extends readonly unknown[]
          ? K
          : never;
}[keyof T];

/** What may be given for a plain row type whose definition is not at hand. Arrays, ids and timestamps have defaults. */
export type PlainInput<T, Stamps = never> = T extends Atom
  ? Given<T>
  : T extends readonly (infer Item)[]
    ? readonly PlainInput<Item>[]
    : T extends object
      ? string extends keyof T
        ? { [K in keyof T]: PlainInput<T[K]> }
        : Flatten<
            { [K in keyof T as Exclude<K, FillsItself<T, Stamps>>]: PlainInput<T[K]> } & {
              [K in FillsItself<T, Stamps>]?: PlainInput<T[K]> | undefined;
            }
          >
      : T;

/** `Omit`, for a type that may be a union or have an index signature. */
export type Without<T, Keys> = { [K in keyof T as K extends Keys ? never : K]: T[K] };

/** Like `NoInfer`, but leaves no trace in the result. */
export type Explicit<T> = [T][T extends unknown ? 0 : never];

/** `T`, in which each of the dotted `Paths` may be absent. So may a parent that then has nothing left that is certain. */
export type OptionalAt<T, Paths> = [Paths] extends [never]
  ? T
  : T extends Atom
    ? T
    : T extends readonly (infer Item)[]
      ? OptionalAt<Item, Paths>[]
      : T extends object
        ? Flatten<
            { [K in keyof T as Exclude<K, Paths | Emptied<T, Paths>>]: OptionalAt<T[K], Under<Paths, K>> } & {
              [K in keyof T as Extract<K, Paths | Emptied<T, Paths>>]?: OptionalAt<T[K], Under<Paths, K>>;
            }
          >
        : T;

type Emptied<T, Paths, All = Paths> = Paths extends `${infer K extends keyof T & string}.${string}`
  ? {} extends OptionalAt<T[K], Under<All, K>>
    ? K
    : never
  : never;

/** What follows the key `K` in those `Paths` that start with it. */
export type Under<Paths, K> = Paths extends `${K & string}.${infer Rest}` ? Rest : never;
