// Splits a request's URL into the viewer's own path and parameters, and works out how links start.
export interface Address {
  /** What every link starts with. It is `.` or `..` where links are relative. */
  base: string;
  /** The path below the viewer's root, such as `/accounts`. */
  path: string;
  params: URLSearchParams;
}

/** Mail and chat programs add these to a shared link. `token` is that of the command's viewer. */
const IGNORED =
  /^(token|utm_\w+|mc_[ce]id|_(ga|gl|hsenc|hsmi)|(fb|g|d|y|tw|tt)clid|msclkid|mkt_tok|igshid|ref|ref_src)$/;

function parseParams(search: string): URLSearchParams {
  const params = new URLSearchParams(search);
  for (const key of new Set(params.keys())) {
    // A form also sends its empty inputs.
    if (IGNORED.test(key) || params.getAll(key).every((value) => value === "")) params.delete(key);
  }
  return params;
}

/**
 * `stripped` is the path that Express says it has taken off the URL. A proxy may take `basePath` off too, and not say
 * so. So a path counts with that prefix or without it.
 */
export function parseAddress(url: string, basePath: string | undefined, stripped?: string): Address {
  const [whole = "", search = ""] = url.split(/\?(.*)/s);
  const params = parseParams(search);
  // The root takes no book. So under the base path `/accounts`, this is the page of that name.
  const isPage = whole === basePath && params.has("book");
  const hasPrefix = !stripped && !isPage && basePath !== undefined && `${whole}/`.startsWith(`${basePath}/`);
  const own = (hasPrefix ? whole.slice(basePath.length) : whole) || "/";
  const levelsDown = own.split("/").length - 2;
  const relative = levelsDown > 0 ? Array(levelsDown).fill("..").join("/") : ".";
  return { base: basePath ?? (stripped || relative), path: own.replace(/(.)\/$/, "$1"), params };
}
