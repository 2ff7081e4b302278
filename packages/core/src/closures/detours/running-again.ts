// What a declaration does as it runs, as far as the syntax shows, and what of that must not be done twice.
import type { AnyNode } from 'acorn';
import type { ScriptAnalysis } from '../analyse-script.js';
import { NONDETERMINISTIC } from '../effects.js';
import { ancestorsOf, isFunctionNode, type ResolvedSyntax, resolvedSyntax } from '../resolved-syntax.js';
import { baseOf, calledBy, declaredValue, fixedPath, walk } from '../syntax.js';

export interface Hazard {
  /** `acts` on the world, `varies` from call to call, or `reads` a file that may have changed since. */
  kind: 'acts' | 'varies' | 'reads';
  /** The start of the call's source. */
  text: string;
}

/** By the name of one of Node's modules and its member. */
const ACTS =
  /^(?:fs\S* (?:write|append|open|createWrite|trunc|rm|unlink|rename|copy|cp|mkdtemp|watch)|(?:net|tls|dgram|https?|http2) (?:create|connect|request|get$)|child_process |readline|sqlite |worker_threads Worker)/;
const STDIN = /^(?:0$|process\.stdin\b|.\/dev\/stdin)/;
/** By its name alone, whatever it is a member of. */
const ACTS_BY_NAME =
  /^(?:(?:write|append)File(?:Sync)?|(?:truncate|rm|unlink|rename|copyFile|exec|execFile|spawn)Sync|broadcast|accumulator|perExecutor)$/;
/** Without arguments, these give the time. */
const CLOCK = /(?:^|\.|_)(?:now|today|utc|local|dayjs|moment|Date)(?:\.default)?$/;
/** By the package, since `z.uuid()` makes no id. */
const NEW_ID = /(?:^|\/)(?:uuid|nanoid|ulid|cuid2?)\b/;

export function hazardsIn(parts: AnyNode[], analysis: ScriptAnalysis): Hazard[] {
  const syntax = analysis.syntax();
  return parts.flatMap((node): Hazard[] => {
    if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return [];
    const path = fixedPath(calledBy(node)) ?? [];
    const variable = syntax.variables.get(baseOf(calledBy(node)));
    const imported = variable && analysis.importBehind(variable);
    const members = [...(imported?.path ?? path.slice(0, 1)), ...path.slice(1)];
    const name = imported ? `${imported.specifier.replace('node:', '')} ${members.at(-1)}` : '';
    const text = startOf(node, syntax);
    const isOfFiles = /^fs\b/.test(name);
    if (
      ACTS.test(name) ||
      ACTS_BY_NAME.test(path.at(-1) ?? '') ||
      (isOfFiles && STDIN.test(startOf(node.arguments[0] ?? node, syntax))) ||
      (!variable && path.join() === 'fetch')
    )
      return [{ kind: 'acts', text }];
    const names = [path.join('.'), members.join('.'), imported && path.length === 1 ? imported.specifier : ''];
    const mayVary = names.some((each) => CLOCK.test(each)) || NEW_ID.test(imported?.specifier ?? '');
    if (names.some((each) => NONDETERMINISTIC.test(each)) || (mayVary && node.arguments.length === 0))
      return [{ kind: 'varies', text }];
    return isOfFiles ? [{ kind: 'reads', text }] : [];
  });
}

/** For a class of the user's, which may be another module's. */
export function hazardsOfConstructing(source: string): Hazard[] {
  const syntax = source.startsWith('class') ? resolvedSyntax(source) : undefined;
  if (!syntax) return [];
  return partsRunAtOnce(bodiesOf(syntax.root), syntax).flatMap((node): Hazard[] =>
    node.type === 'CallExpression' && ACTS_BY_NAME.test(fixedPath(calledBy(node))?.at(-1) ?? '')
      ? [{ kind: 'acts', text: startOf(node, syntax) }]
      : [],
  );
}

function startOf({ start, end }: AnyNode, { source, offset }: ResolvedSyntax): string {
  return source
    .slice(start - offset, end - offset)
    .replace(/\s+/g, ' ')
    .slice(0, 60);
}

/** Nothing outside the method that it stands in can read that. */
export function usesOuterThis(declaration: AnyNode): boolean {
  let found = false;
  walk(declaration, ({ type }) => {
    found ||= type === 'ThisExpression';
    return !/^(?:Function|Class)/.test(type);
  });
  return found;
}

export function isAwaited(declaration: AnyNode): boolean {
  return partsOutsideFunctions(declaration).some(
    ({ type }) => type === 'AwaitExpression' || type === 'YieldExpression',
  );
}

/** With the parts of the script's own functions, constructors and methods that they call by name. */
export function partsRunAtOnce(declarations: AnyNode[], syntax: ResolvedSyntax): AnyNode[] {
  const running = new Set(declarations);
  const parts: AnyNode[] = [];
  for (const body of running) {
    for (const node of partsOutsideFunctions(body)) {
      parts.push(node);
      if (node.type !== 'CallExpression' && node.type !== 'NewExpression') continue;
      const declared =
        syntax.variables.get(node.callee)?.defs[0]?.node ?? methodOfThis(node.callee, syntax) ?? node.callee;
      for (const each of bodiesOf(declaredValue(declared))) running.add(each);
    }
  }
  return parts;
}

function methodOfThis(callee: AnyNode, syntax: ResolvedSyntax): AnyNode | undefined {
  if (callee.type !== 'MemberExpression' || callee.object.type !== 'ThisExpression') return undefined;
  const nameOf = (key: AnyNode): unknown => 'name' in key && key.name;
  const members = ancestorsOf(callee, syntax).find((node) => node.type === 'ClassBody')?.body ?? [];
  return members
    .filter((each) => each.type === 'MethodDefinition')
    .find(({ key }) => nameOf(key) === nameOf(callee.property))?.value;
}

function bodiesOf(callee: AnyNode | undefined): AnyNode[] {
  if (callee?.type !== 'ClassDeclaration' && callee?.type !== 'ClassExpression')
    return callee && isFunctionNode(callee) && 'body' in callee ? [callee.body as AnyNode] : [];
  return callee.body.body.flatMap((member) => {
    if (member.type === 'PropertyDefinition') return member.value ?? [];
    return member.type === 'MethodDefinition' && member.kind === 'constructor' ? member.value.body : [];
  });
}

function partsOutsideFunctions(root: AnyNode): AnyNode[] {
  const parts: AnyNode[] = [];
  walk(root, (node) => {
    parts.push(node);
    return !isFunctionNode(node) && (node.type !== 'PropertyDefinition' || node.static);
  });
  return parts;
}
