import type { AnyNode, Program } from 'acorn';
import { lazy, remember } from '../support/remember.js';
import { type Declaration, declarationOf, disguisedImport, type Imported } from './declarations.js';
import { type ResolvedSyntax, resolveNames } from './resolved-syntax.js';
import { type Script, topDepthOf } from './scripts.js';
import { fixedName, globalScopeOf, parse, type SyntaxScope, type SyntaxVariable } from './syntax.js';

export interface Position {
  lineNumber: number;
  columnNumber: number;
}

const analyses = new WeakMap<Script, ScriptAnalysis>();

export function analyseScript(script: Script): ScriptAnalysis {
  return remember(analyses, script, () => new ScriptAnalysis(script));
}

/** What a whole script says about the variables that its functions use. */
export class ScriptAnalysis {
  /** Only for a script that `isParsed`, as any is in which a variable has been found. */
  readonly syntax = lazy(
    (): ResolvedSyntax => ({
      source: this.#script.source,
      offset: 0,
      ...resolveNames(this.#program as Program, this.#global as SyntaxScope),
    }),
  );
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

  get isParsed(): boolean {
    return this.#global !== undefined;
  }

  /** The declaration that `name` refers to, from a function that starts at `position`. */
  declarationOf(name: string, position: Position): Declaration | undefined {
    const variable = this.variablesNamed(name, position).at(0);
    return variable && this.describe(variable);
  }

  describe(variable: SyntaxVariable): Declaration {
    return declarationOf(variable, this.isTopLevel(variable), this.syntax);
  }

  /** Also knows the imports that `describe` leaves to be copied. */
  importBehind(variable: SyntaxVariable): Imported | undefined {
    return this.describe(variable).imported ?? disguisedImport(variable, this.syntax());
  }

  /** All that are declared around a function that starts at `position`, innermost first. */
  variablesNamed(name: string, position: Position): SyntaxVariable[] {
    return this.#scopesAt(this.offsetOf(position))
      .flatMap((scope) => scope.set.get(name) ?? [])
      .reverse();
  }

  /** The scope of the function that `position` is in, or else of the script. */
  functionAt(position: Position): SyntaxScope | undefined {
    return this.#scopesAt(this.offsetOf(position) + 0.5).at(-1)?.variableScope;
  }

  isTopLevel({ scope }: SyntaxVariable): boolean {
    let depth = 0;
    for (let outer = scope.upper; outer; outer = outer.upper) depth++;
    return depth <= topDepthOf(this.#script);
  }

  /** Outermost first. */
  #scopesAt(offset: number): SyntaxScope[] {
    const chain: SyntaxScope[] = [];
    for (
      let scope = this.#global;
      scope;
      scope = scope.childScopes.find(({ block }) => block.start < offset && offset < block.end)
    ) {
      chain.push(scope);
    }
    if (this.#script.isModule && chain.length === 1) chain.push(chain[0].childScopes[0]);
    return chain;
  }

  /** The name under which an ES module exports a function, given the module's variables. */
  exportedName(fn: unknown, position: Position, variables: (name: string) => unknown): string | undefined {
    const offset = this.offsetOf(position);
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
    const offset = this.offsetOf(position);
    const found = this.#script.source.lastIndexOf(text, offset);
    const { lineNumber, columnNumber } = this.positionOf(found < 0 ? offset : found);
    return { line: lineNumber, column: columnNumber };
  }

  positionOf(offset: number): Position {
    const line = this.#lineStarts.findLastIndex((lineStart) => lineStart <= offset);
    const columnNumber = offset - this.#lineStarts[line] + (line === 0 ? this.#script.startColumn : 0);
    return { lineNumber: line + this.#script.startLine, columnNumber };
  }

  offsetOf({ lineNumber, columnNumber }: Position): number {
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
