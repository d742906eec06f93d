// Writes the pages in `docs/reference` from the JSDoc, with TypeDoc. With `--check`, it fails if one is out of date.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import {
  Application,
  type DeclarationReflection,
  type ProjectReflection,
  type ReferenceType,
  ReflectionKind,
  type SignatureReflection,
  type TypeDocOptions,
} from "typedoc";
import type { PluginOptions } from "typedoc-plugin-markdown";
import { keepWrittenSignatures, simplifyTypes } from "./plain-types.js";

const SCRATCH = ".tmp/reference";
const INTRODUCTIONS = {
  functions: `# Functions and methods

This page lists every public function and method. \`npm run docs\` generates it from the JSDoc.

[\`defineLedger\`](#defineledger) returns a [\`Ledger\`](#ledger), whose \`Book\` class makes a [\`TypedBook\`](#typedbook).
\`book.entry()\` makes a [\`TypedEntry\`](#typedentry), and committing that gives a [journal](#committed). The [variables](#variables)
belong to [the default ledger](../types.md#the-default-ledger). \`viewer\` and \`fetchViewer\` come from \`typed-ledger/viewer\`, and \`schemasOf\` from \`typed-ledger/zod\`.

The signatures leave out type parameters, which the compiler infers from your definition. \`Amount\` is \`number\`, or \`string\` with
[string amounts](../amounts.md#strings). \`Query\` is a [query](../api.md#queries), and \`LineExtras\` is
[a line's custom fields and meta](../types.md#where-a-key-goes). [Options and results](options.md) and [errors](../errors.md) have their own pages.`,
  options: `# Options and results

This page lists the types that the [functions and methods](functions.md) take and return. \`npm run docs\` generates it from the JSDoc.`,
};

type Page = keyof typeof INTRODUCTIONS;

function signaturesOf({ signatures, type }: DeclarationReflection): SignatureReflection[] {
  return signatures ?? (type?.type === "reflection" ? type.declaration.signatures : undefined) ?? [];
}

function requireExamples(project: ProjectReflection): void {
  const lacking = (project.children ?? [])
    .flatMap((each) => [each, ...(each.children ?? [])])
    .filter((each) => signaturesOf(each).length > 0 || each.kindOf(ReflectionKind.Variable))
    .filter((each) => ![each, ...signaturesOf(each)].some(({ comment }) => comment?.getTag("@example")));
  if (lacking.length > 0) throw new Error(`These have no @example: ${lacking.map(({ name }) => name).join(", ")}`);
}

/** An interface names the one that it extends, in place of repeating its properties. */
function dropInherited({ children = [] }: ProjectReflection): void {
  for (const { extendedTypes = [], groups = [], comment } of children) {
    const parent = children.find((each) => extendedTypes.some((type) => (type as ReferenceType).reflection === each));
    if (!parent || !comment) continue;
    for (const group of groups) group.children = group.children.filter(({ flags }) => !flags.isInherited);
    comment.summary.push({ kind: "text", text: ` It extends [\`${parent.name}\`](#${parent.name.toLowerCase()}).` });
  }
}

async function markdownOf(page: Page): Promise<string> {
  const options: TypeDocOptions & PluginOptions = {
    entryPoints: [`dev/reference/${page}.ts`],
    plugin: ["typedoc-plugin-markdown"],
    out: SCRATCH,
    router: "module",
    readme: "none",
    sort: [page === "options" ? "alphabetical-ignoring-documents" : "source-order"],
    groupOrder: ["Functions", "Properties", "Methods", "Interfaces", "Variables"],
    logLevel: "Warn",
    skipErrorChecking: true,
    disableSources: true,
    hidePageHeader: true,
    hidePageTitle: true,
    useCodeBlocks: true,
    expandParameters: true,
    expandObjects: true,
    parametersFormat: "table",
    typeDeclarationFormat: "table",
    interfacePropertiesFormat: page === "options" ? "table" : "list",
    tableColumnSettings: { hideModifiers: true },
  };
  const app = await Application.bootstrapWithPlugins(options);
  keepWrittenSignatures(app);
  const project = await app.convert();
  if (!project) throw new Error("TypeDoc could not read the source.");
  if (page === "functions") requireExamples(project);
  else dropInherited(project);
  // What exists only for Medici's programs goes last.
  const rank = ({ name }: { name: string }): number => Number(name.startsWith("Medici"));
  for (const { children } of project.groups ?? []) children.sort((a, b) => rank(a) - rank(b));
  simplifyTypes(project);
  await app.generateOutputs(project);
  const markdown = readFileSync(`${SCRATCH}/README.md`, "utf8");
  // `Book` and `Entry` are types too, which says nothing new.
  return page === "functions" ? markdown.split("## Type Aliases")[0]! : markdown;
}

/** Removes the sections that only repeat a signature, the headings between overloads, and anchors that nothing uses. */
function shorten(markdown: string): string {
  return markdown
    .split(/^(?=#+ )/m)
    .filter(
      (section) =>
        !/^#+ (Parameters|Returns|Type Declaration|Union Members|Extends|Extended by|~shape\?)\n/.test(section),
    )
    .join("")
    .replace(/^#+ Call Signature\n\n(```ts\n\([^`]*```\n)?/gm, "")
    .replace(/^(#+ Properties|\*\*\*)\n\n(?=\||### )/gm, "")
    .replace(/Default\["/g, 'Ledger["')
    .replace(/<a id="[^"]*"><\/a> ?/g, "");
}

mkdirSync("docs/reference", { recursive: true });
for (const page of Object.keys(INTRODUCTIONS) as Page[]) {
  const filepath = `docs/reference/${page}.md`;
  const markdown = `${INTRODUCTIONS[page]}\n\n${shorten(await markdownOf(page))}`;
  const text = await format(markdown, { ...(await resolveConfig(filepath)), filepath });
  if (!process.argv.includes("--check")) writeFileSync(filepath, text);
  else if (text !== readFileSync(filepath, "utf8")) throw new Error(`${filepath} is out of date. Run npm run docs.`);
}
