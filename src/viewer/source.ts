// What the viewer is given: the ledger that it shows, and the app's callbacks for one request.
import type { Fields, Layout } from "../internal.js";

export interface Source {
  layout(): Layout;
  /** Whether the layout is an app's own. If not, what it would declare is found in the data. */
  isDefined: boolean;
  precision?: number | undefined;
  timeLimitMs?: number | undefined;
  /** By a model's name: what a ref to one of its documents shows. */
  labels?: ReadonlyMap<string, (document: Fields) => unknown> | undefined;
}

/** The app's callbacks, each bound to one request. They are the app's code, so any result is checked. */
export interface Callbacks {
  authorize(): unknown;
  /** It is absent where every book may be shown. */
  books?: (() => unknown) | undefined;
  names?: { of(accounts: string[]): unknown; find(text: string): unknown } | undefined;
  /** It never throws. */
  onError(error: unknown): void;
}
