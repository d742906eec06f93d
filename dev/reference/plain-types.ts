// Makes TypeDoc show types as a reader needs them: under the names that the source uses, and without the type
// parameters and wrappers that only guide the compiler.
import {
  type Application,
  ArrayType,
  Converter,
  type DeclarationReflection,
  IntersectionType,
  IntrinsicType,
  type ProjectReflection,
  type SignatureReflection,
  type SomeType,
  UnionType,
} from "typedoc";
import ts from "typescript";

/** For each wrapper, which of its type arguments it stands for. */
const WRAPPERS: Record<string, number> = {
  Flatten: 0,
  Needing: 1,
  Explicit: 0,
  Present: 1,
  CheckedFields: 0,
  CheckedMeta: 0,
  CheckedPeriod: 1,
};
/** The parts of an intersection that only word an error message, or that a type is inferred from. */
const ONLY_FOR_THE_COMPILER = /^\[|^(Bare)?Listing|^\{ accounts\?/;
/** The types of the library's whose arguments mean something to a reader. */
const GENERIC = ["Page", "Awaitable", "Without"];
/** Names for the types that a ledger's definition decides. */
const OF_THE_LEDGER: Record<string, string> = {
  'Expand<S["account"]>': "PostedAccount",
  'S["amount"]': "Amount",
  'S["currency"]': "Currency",
  'S["journal"]': "CustomJournalFields",
};

function unionOf(members: SomeType[]): SomeType {
  const types = members
    .map(plain)
    .flatMap((each) => (each.type === "union" ? each.types : [each]))
    .filter((each) => !/^(Refused|never$|unknown$)/.test(String(each)));
  const distinct = [...new Map(types.map((each) => [String(each), each])).values()];
  return distinct.length === 1 ? distinct[0]! : new UnionType(distinct);
}

function plain(type: SomeType): SomeType {
  if (String(type) in OF_THE_LEDGER) return new IntrinsicType(OF_THE_LEDGER[String(type)]!);
  if (type.type === "array") return new ArrayType(plain(type.elementType));
  if (type.type === "tuple") type.elements = type.elements.map(plain);
  if (type.type === "namedTupleMember") type.element = plain(type.element);
  if (type.type === "typeOperator") type.target = plain(type.target);
  if (type.type === "predicate" && type.targetType) type.targetType = plain(type.targetType);
  // A `Refused` in a union only words an error message.
  if (type.type === "union") return unionOf(type.types);
  if (type.type === "conditional" && String(type.checkType) === "[Unused]") return plain(type.trueType);
  if (type.type === "conditional")
    return String(type.checkType).startsWith("IsWidest")
      ? plain(type.falseType)
      : unionOf([type.trueType, type.falseType]);
  if (type.type === "intersection")
    return new IntersectionType(type.types.filter((each) => !ONLY_FOR_THE_COMPILER.test(String(each))).map(plain));
  if (type.type !== "reference" || !type.typeArguments) return type;
  if (type.name in WRAPPERS) return plain(type.typeArguments[WRAPPERS[type.name]!]!);
  if (type.name === "OneForEach") return new ArrayType(plain(type.typeArguments[1]!));
  if (type.package === "typed-ledger" && !GENERIC.includes(type.name)) delete type.typeArguments;
  else type.typeArguments = type.typeArguments.map(plain);
  return type;
}

/** By default TypeDoc prints a signature as the compiler has expanded it. */
export function keepWrittenSignatures({ converter }: Application): void {
  converter.on(Converter.EVENT_CREATE_SIGNATURE, (context, signature, node) => {
    if (!node || !ts.isFunctionLike(node) || ts.isJSDocSignature(node)) return;
    if (node.type) signature.type = converter.convertType(context, node.type);
    for (const parameter of signature.parameters ?? []) {
      const written = node.parameters.find(({ name }) => name.getText() === parameter.name)?.type;
      if (written) parameter.type = converter.convertType(context, written);
    }
  });
}

export function simplifyTypes(project: ProjectReflection): void {
  for (const each of Object.values(project.reflections) as (DeclarationReflection | SignatureReflection)[]) {
    if (each.type) each.type = plain(each.type);
    // A `this` parameter only decides when a call without arguments compiles.
    if (each.isSignature()) each.parameters = each.parameters?.filter(({ name }) => name !== "this");
    delete each.typeParameters;
    delete each.inheritedFrom;
    delete each.overwrites;
    if (each.isDeclaration()) delete each.defaultValue;
  }
}
