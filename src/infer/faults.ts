// Finds at compile time what `defineLedger` would throw for. Each fault becomes an error at its field.
import type { Schema } from "mongoose";
import type { Refused } from "./checks.js";
import type { CoreJournal, CoreLine } from "./core.js";
import type { AnySchema, AnyZod, Constructor, HasOptions, IsVague, SchemaFields } from "./definition.js";
import type { Explicit, IsAny, KeysOf } from "./plain.js";

/**
 * `Check`, or anything while `D` has a type parameter, as in a generic function of the app's. For every real type the
 * index is `never`.
 */
export type Lenient<D, Check> = Check | { generic: unknown }[D extends unknown ? never : "generic"];

type TypeName = Extract<keyof typeof Schema.Types, string> | "Oid" | "Bool" | "Object" | "ObjectID" | "Decimal";

/** A word, and each word that is one letter shorter. */
type Shortened<Word, Before extends string = ""> = Word extends `${infer Letter}${infer Rest}`
  ? `${Before}${Rest}` | Shortened<Rest, `${Before}${Letter}`>
  : Before;

type Long = "string" | "number" | "boolean" | "buffer" | "objectid" | "decimal128" | "bigint" | "double" | "array";

/** A plugin may add a type under any capitalised name. So such a name is refused only if it looks like a misspelling. */
type IsTypeName<Name extends string> = string extends Name
  ? true
  : Capitalize<Name> extends TypeName
    ? true
    : Name extends Uncapitalize<Name>
      ? false
      : Lowercase<Name> extends Lowercase<TypeName>
        ? false
        : [Extract<Shortened<Lowercase<Name>>, Shortened<Long>>] extends [never]
          ? true
          : false;

/** Takes any value but a faulty type. In that one's place it has a message, which the compiler then prints. */
type InType<D> =
  IsAny<D> extends true
    ? unknown
    : D extends string
      ? IsTypeName<D> extends true
        ? string
        : `a Mongoose type, which '${D}' is not`
      : D extends SetConstructor | SymbolConstructor | RegExpConstructor | number
        ? "a Mongoose type"
        : D extends Constructor | AnySchema | AnyZod | readonly string[]
          ? unknown
          : D extends readonly AnyZod[]
            ? "z.array(...), in place of an array of a zod schema"
            : HasOptions<D> extends true
              ? { [K in keyof D]: K extends "type" | "of" ? InField<D[K]> : unknown }
              : "type" extends keyof D
                ? D extends { type: unknown }
                  ? InFields<D>
                  : unknown
                : InFields<D>;

type InFields<D> = { [K in keyof D]: InField<D[K]> };

type InField<D> = Lenient<D, InType<D>>;

/** `Taken` has a message for each name that no field may have. */
export type FieldFaults<D, Taken> = D extends AnySchema
  ? D
  : IsVague<D> extends true
    ? D
    : { [K in keyof D]: Lenient<keyof Taken, K extends keyof Taken ? Taken[K] : InField<D[K]>> };

type Each<Names, What extends string> = { [K in Names & string]: `another name, since '${K}' is ${What}` };

type QueryWord =
  "account" | "start_date" | "end_date" | "start_tx_id" | "end_tx_id" | "excludeVoided" | "perPage" | "page";

/** The names that the ledger keeps for itself on a line, whichever way its fields are declared. */
export type OwnNames<Currency> = Each<
  "_seq" | ([Currency] extends [never] ? never : "currency"),
  "the ledger's own field"
>;

type CoreNames = Each<keyof CoreLine | "_refunded_line", "a core field">;

export type LineNames<Currency> = OwnNames<Currency> & CoreNames & Each<QueryWord, "an option of queries">;

export type JournalNames = Each<keyof CoreJournal | "void" | "lines" | "_refunds", "the journal's own member">;

export type MetaKeys<Meta> = Meta extends AnyZod ? KeysOf<Meta["_zod"]["output"]> : never;

/** `Meta`, unless one of its keys has the name of a field. The first branch is never taken, and is there to infer from. */
export type CheckedMeta<Meta, Lines, Currency> = Lenient<
  Meta | Lines | Currency | MetaKeys<Meta>,
  [Meta | 0] extends [null]
    ? Meta
    : Explicit<
        Unless<Named<MetaKeys<Meta>> & (Named<keyof Lines, Lines> | keyof CoreNames | keyof OwnNames<Currency>), Meta>
      >
>;

type Named<Keys, Of = unknown> = Of extends AnySchema ? never : string extends Keys ? never : Keys;

type Unless<Key, Meta> = [Key] extends [never] ? Meta : `a meta schema without '${Key & string}', which is a field`;

type BadPattern = "" | `:${string}` | `${string}:` | `${string}::${string}`;

type HasBadStar<Pattern> = Pattern extends `${infer Before}*${infer After}`
  ? [Before, After] extends ["" | `${string}:`, "" | `:${string}`]
    ? HasBadStar<After>
    : true
  : false;

type Bad<Pattern> = Pattern extends BadPattern ? Pattern : HasBadStar<Pattern> extends true ? Pattern : never;

export type AccountFaults<Pattern> = Lenient<
  Pattern,
  { [K in Bad<Pattern> & string]?: Refused<"each segment must be a name or a lone '*'"> }
>;

type WithPaths<Keys> = (Keys & string) | `${Keys & string}.${string}`;

/**
 * What `addedLater` may name among some fields, or among the keys of a meta schema. Until it has typed their callbacks,
 * the compiler knows the fields only by their `Types`.
 */
export type NamesIn<D, Types, Meta = undefined> =
  WithPaths<
    ([keyof D] extends [never] ? keyof Types : D extends AnySchema ? keyof SchemaFields<D> : keyof D) | MetaKeys<Meta>
  > extends infer Name extends string
    ? Name
    : never;
