import type { AnyNode, Program } from 'acorn';
import { remember } from '../support/remember.js';
import type { ImportNode } from './parcel.js';
import { type Script, topDepthOf } from './scripts.js';
import { fixedName, globalScopeOf, parse, type SyntaxScope, type SyntaxVariable } from './syntax.js';

export type Imported = Pick<ImportNode, 'via' | 'specifier' | 'path' | 'interop'>;

/** How a script declares a variable. */
export interface Declaration {
  imported?: Imported;
  /** Declared at the top of the module, and assigned to later. */
  isModuleState: boolean;
  /** Its initial value cannot be `undefined`, so `undefined` means that it has not been initialised yet. */
  neverUndefined: boolean;
}

export interface Position {
  lineNumber: number;
  columnNumber: number;
}

const NEVER_UNDEFINED = /^(Literal|TemplateLiteral|(ArrowFunction|Function|Class|Object|Array|New|Binary)Expression)$/;
const analyses = new WeakMap<Script, ScriptAnalysis>();

export function analyseScript(script: Script): ScriptAnalysis {
  return remember(analyses, script, () => new ScriptAnalysis(script));
}

/** What a whole script says about the variables that its functions use. */
class ScriptAnalysis {
  readonly #script: Script;
  readonly #program: Program | undefined;
  readonly #global: SyntaxScope | undefined;
  readonly #lineStarts: number[];

  constructor(script: Script) {
    this.#script = script;
    this.#lineStarts = [
      0,
      ...[...script.source.matchAll(/\r\n|[\n\r\u2028\u2029]/g)].map((end) => end.index + end[0].length),
    ];
    try {
      this.#program = parse(script.source, script.isModule ? 'module' : 'script');
      this.#global = globalScopeOf(this.#program);
    } catch {
      // Syntax that V8 knows and the parser does not: the script's variables travel by value.
    }
  }

  /** The declaration that `name` refers to, from a function that starts at `position`. */
  declarationOf(name: string, position: Position): Declaration | undefined {
    const offset = this.#offsetOf(position);
    const chain: SyntaxScope[] = [];
    for (
      let scope = this.#global;
      scope;
      scope = scope.childScopes.find(({ block }) => block.start < offset && offset < block.end)
    ) {
      chain.push(scope);
    }
    if (this.#script.isModule && chain.length === 1) chain.push(chain[0].childScopes[0]);
    const depth = chain.findLastIndex((scope) => scope.set.has(name));
    const variable = depth < 0 ? undefined : chain[depth].set.get(name);
    return variable && describe(variable, depth <= topDepthOf(this.#script));
  }

  /** The name under which an ES module exports a function, given the module's variables. */
  exportedName(fn: unknown, position: Position, variables: (name: string) => unknown): string | undefined {
    const offset = this.#offsetOf(position);
    for (const statement of this.#program?.body ?? []) {
      if (statement.type === 'ExportDefaultDeclaration') {
        const { declaration } = statement;
        if (declaration.type === 'Identifier' ? variables(declaration.name) === fn : startsAt(declaration, offset))
          return 'default';
      }
      if (statement.type !== 'ExportNamedDeclaration' || statement.source) continue;
      for (const { local, exported } of statement.specifiers) {
        if (variables(fixedName(local, false) ?? '') === fn) return fixedName(exported, false);
      }
      const { declaration } = statement;
      const ids =
        declaration?.type === 'VariableDeclaration' ? declaration.declarations.map(({ id }) => id) : [declaration?.id];
      for (const id of ids) if (id?.type === 'Identifier' && variables(id.name) === fn) return id.name;
    }
    return undefined;
  }

  /** Where `text`, the source of the function that V8 places at `position`, begins. */
  startOf(text: string, position: Position): { line: number; column: number } {
    const offset = this.#offsetOf(position);
    const found = this.#script.source.lastIndexOf(text, offset);
    const start = found < 0 ? offset : found;
    const line = this.#lineStarts.findLastIndex((lineStart) => lineStart <= start);
    const column = start - this.#lineStarts[line] + (line === 0 ? this.#script.startColumn : 0);
    return { line: line + this.#script.startLine, column };
  }

  #offsetOf({ lineNumber, columnNumber }: Position): number {
    const line = lineNumber - this.#script.startLine;
    return (this.#lineStarts[line] ?? 0) + columnNumber - (line === 0 ? this.#script.startColumn : 0);
  }
}

/** V8 places a function at its parameters, and a class at its constructor's if it has one. */
function startsAt(node: AnyNode, offset: number): boolean {
  if (node.type === 'ClassDeclaration') {
    const isConstructor = (member: AnyNode): boolean =>
      member.type === 'MethodDefinition' && member.kind === 'constructor' && member.value.start === offset;
    return node.start === offset || node.body.body.some(isConstructor);
  }
  const isFunction = node.type === 'FunctionDeclaration' || node.type === 'ArrowFunctionExpression';
  return isFunction && node.start <= offset && offset < node.body.start;
}

function describe({ defs: [definition], references }: SyntaxVariable, isTopLevel: boolean): Declaration {
  const reassigned = references.some((reference) => reference.isWrite() && !reference.init);
  const { node, parent } = definition ?? {};
  const declarator = node?.type === 'VariableDeclarator' && !reassigned ? node : undefined;
  const isConstant =
    parent?.type === 'VariableDeclaration' && parent.kind === 'const' && declarator?.id.type === 'Identifier';
  let imported: Imported | undefined;
  if (parent?.type === 'ImportDeclaration') {
    const member = node.type === 'ImportSpecifier' ? fixedName(node.imported, false) : 'default';
    const path = node.type === 'ImportNamespaceSpecifier' || member === undefined ? [] : [member];
    imported = { via: 'import', specifier: String(parent.source.value), path };
  } else if (declarator?.init) {
    const loaded = loadedBy(declarator.init);
    const path = pathInPattern(declarator.id, references.find((reference) => reference.init)?.identifier);
    imported = loaded && path && { ...loaded, path: [...loaded.path, ...path] };
  }
  return {
    imported,
    isModuleState: isTopLevel && reassigned,
    neverUndefined:
      definition?.type === 'ClassName' || (isConstant && NEVER_UNDEFINED.test(declarator.init?.type ?? '')),
  };
}

const INTEROP_HELPERS = [
  '__toESM',
  '__importDefault',
  '__importStar',
  '_interopRequireDefault',
  '_interopRequireWildcard',
];

/** Knows `require('x').y` and `await import('x')`, also as compilers write them. */
function loadedBy(node: AnyNode): Imported | undefined {
  if (node.type === 'MemberExpression') {
    const loaded = loadedBy(node.object);
    const member = fixedName(node.property, node.computed);
    return loaded && member !== undefined ? { ...loaded, path: [...loaded.path, member] } : undefined;
  }
  if (node.type === 'AwaitExpression') {
    const { argument } = node;
    if (argument.type === 'ImportExpression') return load('import', argument.source);
    return calleeOf(argument) === '__vite_ssr_import__' ? load('import', firstArgument(argument), true) : undefined;
  }
  if (calleeOf(node) === 'require') return load('require', firstArgument(node));
  const wrapped = INTEROP_HELPERS.includes(calleeOf(node)) && loadedBy(firstArgument(node));
  return wrapped ? { ...wrapped, interop: true } : undefined;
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
