// An idempotency key stores a digest of an entry's values as they were cast. Earlier releases cast some kinds of value
// differently from this one. A repeat may reach either release, so the digest is still made of their values.
import type { Fields } from "../values/plain.js";

/** Filled in as an entry is cast. For most entries it stays empty. */
export interface KeyForm {
  /** Whether some text was read as another date than `new Date` makes of it on this machine. */
  hasLocalDates?: boolean;
  /** For a line or a journal: its custom fields before zod has parsed any, and under the app's own `toObject` options, which can turn ids into text. */
  fields?: Map<Fields, () => Fields>;
}
