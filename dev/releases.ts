// The earlier releases, as users installed them. Each is named by its commit, since the first two are both 0.1.0.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { pathToFileURL } from "node:url";

export const FIRST_RELEASE = "1c57ac9";
export const SECOND_RELEASE = "c56e9d5";
export const LAST_RELEASE = "fb17567";
export const RELEASES = [FIRST_RELEASE, SECOND_RELEASE, LAST_RELEASE] as const;
export type Release = (typeof RELEASES)[number];

export function folderOf(release: string): string {
  return `.tmp/released/${release}`;
}

export function unpackReleases(): void {
  for (const release of RELEASES) {
    mkdirSync(folderOf(release), { recursive: true });
    const tarball = `test/compatibility/typed-ledger-${release}.tgz`;
    execFileSync("tar", ["-xzf", tarball, "-C", folderOf(release), "--strip-components=1"]);
  }
}

/** Loads a release that has been unpacked. */
export function importRelease(release: string): Promise<typeof import("typed-ledger")> {
  return import(pathToFileURL(`${folderOf(release)}/dist/index.js`).href);
}
