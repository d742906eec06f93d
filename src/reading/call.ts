// What all reads share: their options, and the view that they run in.
import { withView } from "../storage/isolation.js";
import { sessionFor } from "../storage/session.js";
import { readyStore, storeIfReady } from "../storage/setup.js";
import { openStore } from "../storage/store.js";
import { ignore } from "../storage/turns.js";
import type { ReadSettings, View } from "../storage/view.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { type Fields, parseFields } from "../values/plain.js";

/** One call on one book. It is made at once, in the caller's own context, which may hold an ambient session. */
export class Call {
  readonly options: Fields;
  readonly settings: ReadSettings;

  constructor(
    readonly layout: Layout,
    readonly book: BookSettings,
    options: unknown,
  ) {
    this.options = parseFields("options", options ?? {});
    const { session, readPreference, readConcern, hint } = this.options;
    this.settings = { readPreference, readConcern, hint, session: sessionFor(layout, session) } as ReadSettings;
  }

  async read<T>(read: (view: View) => Promise<T>): Promise<T> {
    const result = await withView(storeIfReady(this.layout) ?? (await openStore(this.layout)), this.settings, read);
    this.setUpLater();
    return result;
  }

  /** A read needs no collection or index to be right, so it does not wait for any. */
  setUpLater(): void {
    if (!storeIfReady(this.layout)) readyStore(this.layout, this.settings.session).catch(ignore);
  }
}
