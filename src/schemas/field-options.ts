// Mongoose keeps any option that a field is given, since plugins read their own. So `requried: true` does nothing.
import type { Schema, SchemaType } from "mongoose";
import { show, warnOnce } from "../values/errors/index.js";
import { probablyMeant } from "../values/spelling.js";

const OPTIONS = [
  "required",
  "default",
  "validate",
  "select",
  "immutable",
  "alias",
  "transform",
  "index",
  "unique",
  "sparse",
  "enum",
  "match",
  "lowercase",
  "uppercase",
  "trim",
  "minLength",
  "maxLength",
  "expires",
  "refPath",
  // Mongoose takes these spellings too.
  "minlength",
  "maxlength",
];

/** Warns of each option, at any depth, that looks like a misspelling of one of Mongoose's. */
export function warnOfMisspeltOptions(owner: object, schema: Schema, above = "", seen = new Set<Schema>()): void {
  seen.add(schema);
  for (const [path, type] of Object.entries<SchemaType>(schema.paths)) {
    for (const option of Object.keys({ ...type.options, ...type.getEmbeddedSchemaType()?.options })) {
      const meant = OPTIONS.includes(option) ? undefined : probablyMeant(option, OPTIONS);
      const message = `The option ${show(option)} of the field ${show(above + path)} has no effect. Did you mean ${meant}?`;
      if (meant) warnOnce(owner, "FIELD_OPTION", message, `${above}${path} ${option}`);
    }
    if (type.schema && !seen.has(type.schema)) warnOfMisspeltOptions(owner, type.schema, `${above}${path}.`, seen);
  }
}
