// A query's view of a field that Mongoose declares. Its values go through the setters and casts that a write's do.
import type { SchemaType } from "mongoose";
import { dateReader, withFieldDates } from "../schemas/field-dates.js";
import { withBuffers } from "../schemas/given-values.js";
import type { Layout } from "../schemas/layout.js";
import type { Table } from "../schemas/model.js";
import { isCastByUser, isLoose, isType, itemOf, narrowed, type Place, placeIn, storedKey } from "../schemas/places.js";
import { withValueAt, zodAt, zodValuesIn } from "../schemas/zod-fields.js";
import type { Zod } from "../schemas/zod.js";
import { InvalidInputError } from "../values/errors/index.js";
import { isPlainObject } from "../values/plain.js";
import type { Field, Use } from "./field.js";
import { zodField, zodKey } from "./zod-field.js";

interface Castable extends SchemaType {
  applySetters(value: unknown, scope: unknown): unknown;
}

interface Walked {
  /** What the schema declares there. Inside a Mixed value it declares nothing. */
  place: Place | undefined;
  /** The path without aliases, and the arrays on the way. */
  path: string;
  arrays: string[];
  /** If the path ends at or in a field that zod declares: that field's schema, and how many segments lead to it. */
  zod?: { schema: Zod; depth: number } | undefined;
}

export function walkSchema({ model }: Table, given: string): Walked {
  const segments = given.split(".");
  const arrays: string[] = [];
  let place: Place = { schema: model.schema, prefix: "" };
  let zod: Walked["zod"];
  for (const [index, segment] of segments.entries()) {
    const item = itemOf(place);
    const isIndex = item !== undefined && /^\d+$/.test(segment);
    if (item && !isIndex) arrays.push(segments.slice(0, index).join("."));
    const holder: Place = item ?? place;
    const inner: Place | undefined = isIndex ? item : placeIn(holder, segment);
    if (!inner && isLoose(holder)) return { place: undefined, path: segments.join("."), arrays, zod };
    if (!inner) throw new InvalidInputError("key", given, "the schema does not declare it");
    if (!isIndex) segments[index] = storedKey(holder, segment);
    place = inner;
    const schema = zodAt(place);
    zod = schema && { schema, depth: index + 1 };
  }
  const path = segments.join(".");
  return { place, path, arrays: itemOf(place) ? [...arrays, path] : arrays, zod };
}

class SchemaField implements Field {
  readonly path: string;
  readonly arrays: string[];
  private readonly place: Place | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly table: Table,
    walked: Walked,
  ) {
    ({ place: this.place, path: this.path, arrays: this.arrays } = walked);
  }

  /** What Mongoose alone makes of a value. */
  beforeZod(value: unknown): unknown {
    return this.castAt(this.place, value);
  }

  /** A whole subdocument may have fields in it that zod declares. */
  async cast(given: unknown, use: Use): Promise<unknown[]> {
    const { layout, place } = this;
    let cast = this.beforeZod(given);
    const whole = place && (Array.isArray(cast) ? place : (itemOf(place) ?? place));
    for (const { schema, path, value } of whole ? [...zodValuesIn(whole, cast)] : []) {
      if (value === undefined || value === null) continue;
      const inner = zodField(layout, zodKey(layout, [this.path, ...path].join("."), schema, []));
      cast = withValueAt(cast, path, (await inner.cast(value, use))[0]);
    }
    return [cast];
  }

  /** A whole subdocument is cast key by key. Mongoose would add ids and defaults, and then nothing would equal it. */
  private castAt(place: Place | undefined, value: unknown): unknown {
    if (!place || value === null) return value;
    const item = itemOf(place);
    if (item) {
      const given = this.afterListSetter(place as SchemaType, value);
      return Array.isArray(given) ? given.map((each) => this.castAt(item, each)) : this.castAt(item, given);
    }
    if (isType(place) && !place.schema && place.instance !== "Map") return this.castSingle(place as Castable, value);
    const entries = value instanceof Map ? [...value] : isPlainObject(value) ? Object.entries(value) : undefined;
    return entries
      ? Object.fromEntries(
          entries.map(([key, each]) => [
            storedKey(place, key),
            this.castAt(placeIn(narrowed(place, value), key), each),
          ]),
        )
      : value;
  }

  /** A setter of a whole array gets one item as a list of one. */
  private afterListSetter({ options: { set } }: SchemaType, value: unknown): unknown {
    if (typeof set !== "function") return value;
    const list: unknown = Reflect.apply(set, new this.table.model(), [Array.isArray(value) ? [...value] : [value]]);
    if (!Array.isArray(list)) return value;
    return Array.isArray(value) ? list : list.length === 1 ? list[0] : value;
  }

  private castSingle(type: Castable, value: unknown): unknown {
    const { path } = this;
    const { calendar } = this.layout;
    const isDateText = type.instance === "Date" && typeof value === "string";
    const given = withBuffers(withFieldDates(type, value, path, dateReader(calendar)));
    try {
      const cast = type.applySetters(given, isCastByUser(type) ? new this.table.model() : undefined);
      // Mongoose 8 casts a UUID to a buffer of its own.
      if (type.instance === "UUID") return (cast as { toBSON?(): unknown } | null)?.toBSON?.() ?? cast;
      if (cast !== null || !isDateText) return cast;
    } catch (cause) {
      if (!isDateText) throw new InvalidInputError(path, value, `it is no ${type.instance}`, { cause });
    }
    // A query may name a quarter, and may give text where a setter expects a Date.
    return this.castSingle(type, calendar.parseField(path, value as string));
  }
}

export function schemaField(layout: Layout, table: Table, key: string): Field {
  const walked = walkSchema(table, key);
  const outer = new SchemaField(layout, table, walked);
  if (!walked.zod) return outer;
  const { schema, depth } = walked.zod;
  const segments = walked.path.split(".");
  const inner = zodField(layout, zodKey(layout, segments.slice(0, depth).join("."), schema, segments.slice(depth)));
  return {
    ...inner,
    arrays: [...walked.arrays, ...inner.arrays],
    cast: (value, use) => inner.cast(outer.beforeZod(value), use),
  };
}
