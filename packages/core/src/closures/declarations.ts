// What a script's declaration of a variable says about its value.
import type { AnyNode } from 'acorn';
import { isLazyAssignment } from './guards.js';
import type { ImportNode } from './parcel.js';
import { ancestorsOf, isFunctionNode, type ResolvedSyntax } from './resolved-syntax.js';
import { fixedName, type SyntaxVariable } from './syntax.js';

export type Imported = Pick<ImportNode, 'via' | 'specifier' | 'path' | 'interop'>;

export interface Declaration {
  imported?: Imported;
  /** Declared at the top of the module, and assigned to later. */
  isModuleState: boolean;
  /** Module state that is only ever filled on first use, and is declared with `var`, as a bundler declares all. */
  isBundledLazyState: boolean;
  /** Its initial value cannot be `undefined`, so `undefined` means that it has not been initialised yet. */
  neverUndefined: boolean;
}

/** esbuild's helper that runs a module once, minified or not. */
export const RUNS_BUNDLED_MODULE = /\b([\w$]+) ?&& ?\([\w$]+ ?= ?.{1,60}\(\1 ?= ?0\)\)/;

const NEVER_UNDEFINED = /^(Literal|TemplateLiteral|(ArrowFunction|Function|Class|Object|Array|New|Binary)Expression)$/;

export function declarationOf(
  variable: SyntaxVariable,
  isTopLevel: boolean,
  syntax: () => ResolvedSyntax,
): Declaration {
  const {
    defs: [definition],
  } = variable;
  const writes = laterWritesTo(variable);
  const { node, parent } = definition ?? {};
  const declarator = node?.type === 'VariableDeclarator' && writes.length === 0 ? node : undefined;
  const isModuleState = isTopLevel && writes.length > 0;
  const isConstant =
    parent?.type === 'VariableDeclaration' && parent.kind === 'const' && declarator?.id.type === 'Identifier';
  let imported: Imported | undefined;
  if (parent?.type === 'ImportDeclaration') {
    const member = node.type === 'ImportSpecifier' ? fixedName(node.imported, false) : 'default';
    const path = node.type === 'ImportNamespaceSpecifier' || member === undefined ? [] : [member];
    imported = { via: 'import', specifier: String(parent.source.value), path };
  } else imported = importedBy(variable, isNamedInterop);
  return {
    imported,
    isModuleState,
    isBundledLazyState:
      isModuleState &&
      parent?.type === 'VariableDeclaration' &&
      parent.kind === 'var' &&
      writes.every((write) => fillsOnFirstUse(write, syntax()) || isInBundledModule(write, syntax())),
    neverUndefined:
      definition?.type === 'ClassName' || (isConstant && NEVER_UNDEFINED.test(declarator.init?.type ?? '')),
  };
}

/** The places that assign to it, apart from its declaration. */
export function laterWritesTo({ references }: SyntaxVariable): AnyNode[] {
  return references.flatMap((reference) => (reference.isWrite() && !reference.init ? reference.identifier : []));
}

/** As in `client ??= …`, and in `if (!client) client = …`. */
export function fillsOnFirstUse(write: AnyNode, syntax: ResolvedSyntax): boolean {
  const assignment = syntax.parents.get(write);
  return assignment?.type === 'AssignmentExpression' && isLazyAssignment(assignment, syntax);
}

/** For a module that is imported on demand, a bundler turns the declarations into assignments, in a function that runs once. */
function isInBundledModule(write: AnyNode, syntax: ResolvedSyntax): boolean {
  const around = ancestorsOf(write, syntax);
  const call = around
    .slice(around.findIndex(isFunctionNode))
    .slice(0, 4)
    .find((node) => node.type === 'CallExpression');
  const helper = call && syntax.variables.get(call.callee)?.defs[0]?.node;
  return helper !== undefined && RUNS_BUNDLED_MODULE.test(syntax.source.slice(helper.start, helper.end));
}

/**
 * An import that is copied as long as that works, since the value may be a mock, or the helper may be no compiler's:
 * one in a test file that mocks a module, or one in a minified bundle.
 */
export function disguisedImport(variable: SyntaxVariable, { source, variables }: ResolvedSyntax): Imported | undefined {
  const isInterop = (callee: AnyNode): boolean => {
    const helper = variables.get(callee)?.defs[0]?.node;
    return helper !== undefined && /__esModule.*\bdefault\b/s.test(source.slice(helper.start, helper.end));
  };
  return importedBy(variable, isInterop, '__vite_ssr_dynamic_import__');
}

const INTEROP_HELPER =
  /^(?:__toESM|__import(?:Default|Star)|_interopRequire(?:Default|Wildcard)|_interop_require_(?:default|wildcard))$/;

function isNamedInterop(callee: AnyNode): boolean {
  return callee.type === 'Identifier' && INTEROP_HELPER.test(callee.name);
}

/** Knows `require('x').y` and `await import('x')`, also as compilers write them. */
function importedBy(
  variable: SyntaxVariable,
  isInterop: (callee: AnyNode) => boolean,
  viteLoader = '__vite_ssr_import__',
): Imported | undefined {
  const loadedBy = (node: AnyNode): Imported | undefined => {
    if (node.type === 'MemberExpression') {
      const loaded = loadedBy(node.object);
      const member = fixedName(node.property, node.computed);
      return loaded && member !== undefined ? { ...loaded, path: [...loaded.path, member] } : undefined;
    }
    if (node.type === 'AwaitExpression') {
      const { argument } = node;
      if (argument.type === 'ImportExpression') return load('import', argument.source);
      return calleeOf(argument) === viteLoader ? load('import', firstArgument(argument), true) : undefined;
    }
    if (calleeOf(node) === 'require') return load('require', firstArgument(node));
    const wrapped =
      node.type === 'CallExpression' && node.arguments[0] && isInterop(node.callee) && loadedBy(node.arguments[0]);
    return wrapped ? { ...wrapped, interop: true } : undefined;
  };
  const declarator = variable.defs[0]?.node;
  if (declarator?.type !== 'VariableDeclarator' || !declarator.init || laterWritesTo(variable).length > 0)
    return undefined;
  const loaded = loadedBy(declarator.init);
  const path = pathInPattern(declarator.id, variable.references.find((reference) => reference.init)?.identifier);
  return loaded && path && { ...loaded, path: [...loaded.path, ...path] };
}

function load(via: Imported['via'], specifier: AnyNode, interop?: boolean): Imported | undefined {
  return specifier.type === 'Literal' ? { via, specifier: String(specifier.value), path: [], interop } : undefined;
}

function calleeOf(node: AnyNode): string {
  return node.type === 'CallExpression' && node.callee.type === 'Identifier' ? node.callee.name : '';
}

function firstArgument(call: AnyNode): AnyNode {
  return (call.type === 'CallExpression' && call.arguments[0]) || call;
}

function pathInPattern(pattern: AnyNode, target: AnyNode | undefined): string[] | undefined {
  if (pattern === target) return [];
  if (pattern.type !== 'ObjectPattern') return undefined;
  for (const property of pattern.properties) {
    if (property.type !== 'Property') continue;
    const member = fixedName(property.key, property.computed);
    const rest = pathInPattern(property.value, target);
    if (member !== undefined && rest) return [member, ...rest];
  }
  return undefined;
}
