import { resolve } from "node:path";
import ts from "typescript";

/** An editor's view of some files that import the built package. They exist only in memory. */
export function editorOn(files, { mongoose = "mongoose", ...extra } = {}) {
  const texts = new Map(Object.entries(files).map(([name, text]) => [resolve(".tmp", name), text]));
  const paths = {
    "typed-ledger": [resolve("dist/index.d.ts")],
    "typed-ledger/viewer": [resolve("dist/viewer.d.ts")],
    "typed-ledger/zod": [resolve("dist/zod.d.ts")],
    mongoose: [resolve("node_modules", mongoose, "types/index.d.ts")],
  };
  const options = {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    types: [],
    paths,
    ...extra,
  };
  const readFile = (name) => texts.get(name) ?? ts.sys.readFile(name);
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => options,
    getScriptFileNames: () => [...texts.keys()],
    getScriptVersion: () => "1",
    getScriptSnapshot: (name) =>
      readFile(name) === undefined ? undefined : ts.ScriptSnapshot.fromString(readFile(name)),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    fileExists: (name) => texts.has(name) || ts.sys.fileExists(name),
    readFile,
  });
  const [first] = texts.keys();
  const after = (marker) => texts.get(first).indexOf(marker) + marker.length;
  const describe = ({ file, start, messageText }) => ({
    source: file.text.split("\n")[file.getLineAndCharacterOfPosition(start).line],
    message: ts.flattenDiagnosticMessageText(messageText, "\n"),
  });
  return {
    errors: () =>
      [...texts.keys()].flatMap((name) =>
        [...service.getSyntacticDiagnostics(name), ...service.getSemanticDiagnostics(name)].map(describe),
      ),
    hover: (marker) => ts.displayPartsToString(service.getQuickInfoAtPosition(first, after(marker) - 1).displayParts),
    completions: (marker) => service.getCompletionsAtPosition(first, after(marker), {}).entries.map(({ name }) => name),
    declarations: () => service.getEmitOutput(first, true).outputFiles[0].text,
    instantiations: () => service.getProgram().getInstantiationCount(),
  };
}
