// What all reads share: their options, and the view that they run in.
import type { ClientSession } from "mongoose";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { withView } from "../storage/isolation.js";
import type { Selection } from "../storage/selection.js";
import { sessionFor, sessionForReading } from "../storage/session.js";
import { setUpLater } from "../storage/setup.js";
import { openStore, type Store } from "../storage/store.js";
import type { ReadSettings, View } from "../storage/view.js";
import { type CallName, parseOptions } from "../values/options.js";
import type { Fields } from "../values/plain.js";
import { warnIfSegments, withJournalsFound } from "./lookups.js";

/** One call on one book. It is made at once, in the caller's own context, which may hold an ambient session. */
export class Call {
  readonly options: Fields;
  /** The caller's session, which is pinned if the call belongs to a transaction. */
  readonly session: ClientSession | undefined;
  /** They have a session only between `open` and its end. */
  readonly settings: ReadSettings;

  constructor(
    readonly layout: Layout,
    readonly book: BookSettings,
    name: CallName,
    options: unknown,
  ) {
    this.options = parseOptions(layout, name, options);
    const { session, readPreference, readConcern, hint } = this.options;
    this.session = sessionFor(layout, session, "read");
    this.settings = { readPreference, readConcern, hint, about: { books: [book.name] } } as ReadSettings;
  }

  /** Gives `settings` the session to read with, until the function that this returns is called. */
  open(): () => Promise<void> {
    const [session, close] = sessionForReading(this.session);
    this.settings.session = session;
    return close;
  }

  run<T>(read: (call: Call) => Promise<T>): Promise<T> {
    if (!this.session) return read(this);
    const close = this.open();
    return (async () => read(this))().finally(close);
  }

  async inStore<T>(work: (store: Store) => Promise<T>): Promise<T> {
    const store = await openStore(this.layout);
    const result = await work(store);
    setUpLater(store, this.settings.session);
    return result;
  }

  read<T>(read: (view: View) => Promise<T>): Promise<T> {
    return this.inStore((store) => withView(store, this.settings, read));
  }

  /** Reads some lines. Conditions on their journals are looked up first, in the same view. */
  readLines<T>(selection: Selection, read: (view: View, selection: Selection) => Promise<T>): Promise<T> {
    return this.read(async (view) => {
      if (selection.asSegments) await warnIfSegments(view, selection);
      return read(view, await withJournalsFound(view, selection));
    });
  }
}
