// What code may do with the objects that it captured. When the syntax cannot tell, the answer is yes.
import type { AnyNode } from 'acorn';
import { BoundedMap, remember } from '../support/remember.js';
import { isLazyAssignment } from './guards.js';
import type { CodeNode } from './parcel.js';
import { type ResolvedSyntax, resolvedSyntax } from './resolved-syntax.js';
import { baseOf, fixedName, fixedPath } from './syntax.js';

export interface Effects {
  /** It may change an object that it did not make. */
  changes: boolean;
  /** It may make a change other than lazy initialisation, so a second call may give another result. */
  isStateful: boolean;
  /** It could tell that an object is frozen or sealed: by reflection, or by carrying on after a write that fails. */
  seesLocks: boolean;
  /** It may read the clock, random numbers or the task. */
  isNondeterministic: boolean;
  /** It may reach the buffer behind a view. */
  readsBuffers: boolean;
  /** It may reach the part of that buffer that lies outside the view. */
  readsOutsideViews: boolean;
  usesAtomics: boolean;
  /** It imports code, which may do anything with what it is given. */
  imports: boolean;
}

interface Change {
  /** Freezing does not stop a `call`, such as a Map's `set`. */
  kind: 'assignment' | 'lazyInit' | 'call';
  isOfParameter: boolean;
  /** The variable that it is made through, if that is declared outside the function. */
  outerName: string | undefined;
}

export const ARRAY_CHANGE = /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin)$/;
const OTHER_CHANGE = /^(?:add|delete|clear|append|copy|(?:set|write|swap)(?:[A-Z\d]\w*)?)$/;
const CHANGES_ARGUMENT = /^(?:(?:Object|Reflect)\.(?:assign|set\w*|deleteProperty|(define\w+))|Atomics\.\w+)$/;
const MAKES_ARRAY = /^(?:slice|split|map|flatMap|filter|concat|keys|values|entries|from)$/;
const REFLECTION = /\b(?:is(?:Frozen|Sealed|Extensible)|getOwnPropertyDescriptors?|getPrototypeOf|__proto__)\b/;
export const NONDETERMINISTIC = /\bDate\.now\b|\bnew Date\b(?!\([^)])|\b(?:performance|hrtime|random\w*|taskContext)\b/;
const BUFFER = /\.(?:buffer|byteOffset)\b/;
const OWN_BYTES = /(?<![\w$.])([\w$.]+)\.buffer,\s*\1\.byteOffset,\s*\1\.(?:byteLength|length)\b/g;

const changesByText = new BoundedMap<string, Change[]>(5000);

/** `entries` are the functions that tasks call. Their parameters are records, not captured values. */
export function effectsOf(nodes: CodeNode[], entries: CodeNode[] = []): Effects {
  const all = new Set(nodes);
  for (const node of all) if (node.kind === 'class') for (const inner of node.parcel.nodes) all.add(inner);
  const functions = [...all].filter((node) => node.kind === 'function');
  const texts = [...new Set(functions.map(({ text }) => text))];
  const mentions = (pattern: RegExp): boolean => texts.some((text) => pattern.test(text));
  const changes = functions.flatMap((node) =>
    changesIn(node.text)
      .filter(({ isOfParameter }) => !isOfParameter || !entries.includes(node))
      .map(({ kind }) => ({ kind, strict: node.strict })),
  );
  const catches = mentions(/\bcatch\b/);
  return {
    changes: changes.length > 0,
    isStateful:
      changes.some(({ kind }) => kind !== 'lazyInit') || functions.some((node) => node.moduleState.length > 0),
    seesLocks: mentions(REFLECTION) || changes.some(({ kind, strict }) => kind !== 'call' && (catches || !strict)),
    isNondeterministic: mentions(NONDETERMINISTIC),
    readsBuffers: mentions(BUFFER),
    readsOutsideViews: functions.some((node) => readsOutsideViews(node.text, entries.includes(node))),
    imports: [...all].some(({ kind }) => kind === 'import' || kind === 'remade'),
    usesAtomics: mentions(/\bAtomics\b/),
  };
}

/** Whether this function or class makes a change other than lazy initialisation. */
export function changesState(source: string): boolean {
  return changesIn(source).some(({ kind }) => kind !== 'lazyInit');
}

/** Whether it changes what its outer variable `name` holds, other than by lazy initialisation. */
export function changesVariable(source: string, name: string): boolean {
  return changesIn(source).some(({ kind, outerName }) => kind !== 'lazyInit' && outerName === name);
}

function changesIn(source: string): Change[] {
  return remember(changesByText, source, () => findChanges(resolvedSyntax(source)));
}

function readsOutsideViews(text: string, isEntry: boolean): boolean {
  if (!BUFFER.test(text)) return false;
  const { root } = resolvedSyntax(text);
  const records = isEntry && 'params' in root ? root.params.map((each) => fixedPath(each)?.[0]) : [];
  const reads = text.replace(OWN_BYTES, '').matchAll(/(?<![\w$.])([\w$]*)[\w$.]*\.(?:buffer|byteOffset)\b/g);
  return [...reads].some(([, base]) => !records.includes(base));
}

function findChanges(syntax: ResolvedSyntax): Change[] {
  return [...syntax.parents.keys()].flatMap((node): Change[] => {
    const [kind, target] = changeAt(node, syntax) ?? [];
    if (!kind || !target || isFresh(target, syntax)) return [];
    const definition = syntax.variables.get(baseOf(target))?.defs[0];
    const isOfParameter = definition?.type === 'Parameter' && definition.node === syntax.root;
    return [{ kind, isOfParameter, outerName: definition ? undefined : fixedPath(baseOf(target))?.[0] }];
  });
}

/** The kind of change that this node makes, and the object that it changes. */
function changeAt(node: AnyNode, syntax: ResolvedSyntax): [Change['kind'], AnyNode | undefined] | undefined {
  const { parents } = syntax;
  if (node.type === 'CallExpression') {
    const call = CHANGES_ARGUMENT.exec(fixedPath(node.callee)?.join('.') ?? '');
    if (call) return [call[1] ? 'lazyInit' : 'assignment', node.arguments[0]];
  }
  const parent = parents.get(node);
  if (node.type !== 'MemberExpression' || !parent) return undefined;
  if (parent.type === 'CallExpression' && parent.callee === node) {
    const method = fixedName(node.property, node.computed) ?? '';
    if (ARRAY_CHANGE.test(method)) return ['assignment', node.object];
    return OTHER_CHANGE.test(method) ? ['call', node.object] : undefined;
  }
  if (!isAssignedTo(node, parents)) return undefined;
  const isLazyInit = parent.type === 'AssignmentExpression' && isLazyAssignment(parent, syntax);
  return [isLazyInit ? 'lazyInit' : 'assignment', node.object];
}

/** Whether this member is set or deleted. */
export function isAssignedTo(member: AnyNode, parents: ResolvedSyntax['parents']): boolean {
  const parent = parents.get(member);
  return (
    parent !== undefined &&
    (('left' in parent && parent.left === member && /^(?:Assignment|For)/.test(parent.type)) ||
      /^(?:UpdateExpression|ArrayPattern|RestElement)$/.test(parent.type) ||
      (parent.type === 'UnaryExpression' && parent.operator === 'delete') ||
      parents.get(parent)?.type === 'ObjectPattern')
  );
}

/** Whether this is plainly an object that the function has just made. */
function isFresh(node: AnyNode, syntax: ResolvedSyntax): boolean {
  if (node.type === 'ThisExpression') {
    let member = syntax.parents.get(node);
    while (member && member.type !== 'MethodDefinition') member = syntax.parents.get(member);
    return member?.kind === 'constructor';
  }
  const declarator = syntax.variables.get(node)?.defs[0]?.node;
  const made =
    declarator?.type === 'VariableDeclarator' && declarator.id.type === 'Identifier' ? declarator.init : node;
  if (made?.type === 'CallExpression' && made.callee.type === 'MemberExpression')
    return MAKES_ARRAY.test(fixedName(made.callee.property, made.callee.computed) ?? '');
  return /^(?:Object|Array|New)Expression$/.test(made?.type ?? '');
}
