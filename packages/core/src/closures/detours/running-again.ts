// What a declaration does as it runs, as far as the syntax shows, and what of that must not be done twice.
import type { AnyNode } from 'acorn';
import type { ScriptAnalysis } from '../analyse-script.js';
import { disguisedImport } from '../declarations.js';
import { NONDETERMINISTIC } from '../effects.js';
import { isFunctionNode, type ResolvedSyntax } from '../resolved-syntax.js';
import { baseOf, calledBy, fixedPath, walk } from '../syntax.js';

export interface Hazard {
  /** `acts` on the world, `varies` from call to call, or `reads` a file that may have changed since. */
  kind: 'acts' | 'varies' | 'reads';
  /** The start of the call's source. */
  text: string;
}

/** By the name of one of Node's modules and its member. */
const ACTS =
  /^(?:fs\S* (?:write|open|createWrite|trunc|rm|unlink|rename|copy|cp|mkdtemp|watch)|(?:net|tls|dgram|https?|http2) (?:create|connect|request|get$)|child_process |readline|sqlite |worker_threads Worker)/;
const STDIN = /^(?:0$|process\.stdin\b|.\/dev\/stdin)/;
/** Without arguments, these give the time or a new id. */
const VARIES = /(?:^|\.|_)(?:now|today|utc|local|dayjs|moment|Date|uuid\w*|nanoid|v4|v7)(?:\.default)?$/;

export function hazardsIn(parts: AnyNode[], analysis: ScriptAnalysis): Hazard[] {
  const syntax = analysis.syntax();
  const textOf = ({ start, end }: AnyNode): string => syntax.source.slice(start, end);
  return parts.flatMap((node): Hazard[] => {
    if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return [];
    const path = fixedPath(calledBy(node)) ?? [];
    const variable = syntax.variables.get(baseOf(calledBy(node)));
    const imported = variable && (analysis.describe(variable).imported ?? disguisedImport(variable, syntax));
    const members = [...(imported?.path ?? path.slice(0, 1)), ...path.slice(1)];
    const name = imported ? `${imported.specifier.replace('node:', '')} ${members.at(-1)}` : '';
    const text = textOf(node).replace(/\s+/g, ' ').slice(0, 60);
    const isOfFiles = /^fs\b/.test(name);
    if (
      ACTS.test(name) ||
      (isOfFiles && STDIN.test(textOf(node.arguments[0] ?? node))) ||
      (!variable && path.join() === 'fetch')
    )
      return [{ kind: 'acts', text }];
    const names = [path.join('.'), members.join('.'), imported && path.length === 1 ? imported.specifier : ''];
    if (names.some((each) => NONDETERMINISTIC.test(each) || (node.arguments.length === 0 && VARIES.test(each))))
      return [{ kind: 'varies', text }];
    return isOfFiles ? [{ kind: 'reads', text }] : [];
  });
}

export function isAwaited(declaration: AnyNode): boolean {
  return partsOutsideFunctions(declaration).some(
    ({ type }) => type === 'AwaitExpression' || type === 'YieldExpression',
  );
}

/** With the parts of the script's own functions and constructors that they call by name. */
export function partsRunAtOnce(declarations: AnyNode[], { variables }: ResolvedSyntax): AnyNode[] {
  const running = new Set(declarations);
  const parts: AnyNode[] = [];
  for (const body of running) {
    for (const node of partsOutsideFunctions(body)) {
      parts.push(node);
      if (node.type !== 'CallExpression' && node.type !== 'NewExpression') continue;
      const declared = variables.get(node.callee)?.defs[0]?.node ?? node.callee;
      for (const each of bodiesOf(declared.type === 'VariableDeclarator' ? declared.init : declared)) running.add(each);
    }
  }
  return parts;
}

function bodiesOf(callee: AnyNode | null | undefined): AnyNode[] {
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
