// Describes everything that users can import, and the types that those things mention.
import { relative, sep } from 'node:path';
import { root } from '../run.mjs';
import { declarationOf, entryPoints, exportsOf } from './modules.mjs';
import { commentOf, findIn, nameOf, sectionAt, signatureOf } from './syntax.mjs';

const KINDS = {
  ClassDeclaration: 'class',
  FunctionDeclaration: 'function',
  TSDeclareFunction: 'function',
  TSInterfaceDeclaration: 'interface',
  TSTypeAliasDeclaration: 'type',
};

/**
 * An entry for each class, function and type. Entries and their `members` both have a `name`, the `text` and `example`
 * of their comment, their `signatures`, the declarations that they mention (`uses`), and their `inlineFields`.
 */
export function readPublicApi() {
  const importedFrom = new Map();
  for (const [specifier, path] of entryPoints) {
    for (const [name, declaration] of exportsOf(path)) {
      if (!declaration) throw new Error(`${specifier} exports ${name}, which is not a class, a function or a type.`);
      importedFrom.set(declaration, [...(importedFrom.get(declaration) ?? []), specifier]);
    }
  }
  const entries = [];
  // The loop also visits what it adds to the set.
  const declarations = new Set(importedFrom.keys());
  for (const declaration of declarations) {
    const entry = { ...describeDeclaration(declaration), importedFrom: importedFrom.get(declaration) ?? [] };
    for (const used of [entry, ...entry.members].flatMap(({ uses }) => uses)) declarations.add(used);
    entries.push(entry);
  }
  return entries;
}

function describeDeclaration(declaration) {
  const { name, module, nodes } = declaration;
  const [node] = nodes;
  return {
    ...describe(name, module, nodes),
    declaration,
    kind: KINDS[node.type],
    file: relative(root, module.path).replaceAll(sep, '/'),
    members: commentOf(node).tags.includes('opaque') ? [] : membersOf(declaration),
  };
}

function describe(name, module, overloads) {
  // Callers never see the signature of the implementation that follows overloads.
  const nodes = overloads.length > 1 ? overloads.filter(({ body }) => !body) : overloads;
  const comments = nodes.map(commentOf);
  const isLiteral = ({ type }) => type === 'TSTypeLiteral';
  const references = nodes.flatMap((node) => findIn(node, 'TSTypeReference'));
  return {
    name,
    text: comments.flatMap(({ text }) => text || []).join('\n\n'),
    example: comments[0].example,
    signatures: nodes.map((node) => signatureOf(module, node)),
    uses: [...new Set(references.flatMap(({ typeName }) => declarationOf(module, typeName) ?? []))],
    inlineFields: nodes
      .flatMap((node) => findIn(node, 'TSTypeLiteral', isLiteral))
      .flatMap(({ members }) => describeMembers(module, members)),
  };
}

function membersOf({ module, nodes: [node] }) {
  if (node.type === 'TSTypeAliasDeclaration') return membersOfType(module, node.typeAnnotation);
  if (KINDS[node.type] === 'function') return [];
  const own = describeMembers(module, node.body.body);
  const inherited = (node.extends ?? []).flatMap((base) => membersOfType(module, base));
  return [...own, ...inherited.filter(({ name }) => !own.some((member) => member.name === name))];
}

/** The members of a type that is named, perhaps inside `Pick` or `Omit`. */
function membersOfType(module, type) {
  const identifier = type.typeName ?? type.expression;
  if (identifier?.name === 'Pick' || identifier?.name === 'Omit') {
    const [base, keys] = type.typeParameters.params;
    const listed = (keys.types ?? [keys]).map(({ literal }) => literal.value);
    return membersOfType(module, base).filter(({ name }) => listed.includes(name) === (identifier.name === 'Pick'));
  }
  const declaration = identifier && declarationOf(module, identifier);
  return declaration ? membersOf(declaration) : [];
}

function describeMembers(module, nodes) {
  const overloadsByName = new Map();
  for (const node of nodes) {
    if (node.key?.type === 'PrivateName' || commentOf(node).tags.includes('internal')) continue;
    const name = node.key ? nameOf(module, node) : '[index]';
    overloadsByName.set(name, [...(overloadsByName.get(name) ?? []), node]);
  }
  let section;
  return [...overloadsByName].map(([name, overloads]) => {
    section = sectionAt(overloads[0]) ?? section;
    return { ...describe(name, module, overloads), section };
  });
}
