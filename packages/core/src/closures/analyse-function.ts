import type { AnyNode, ClassExpression, MethodDefinition, Program, PropertyDefinition } from 'acorn';
import { BoundedMap, remember } from '../support/remember.js';
import type { FunctionNode } from './parcel.js';
import { type Edit, edited, fixedName, fixedPath, globalScopeOf, methodIn, parse, walk } from './syntax.js';

/** Replaces the keyword `import`, which works only in a real module. It has the same length, to keep positions. */
export const IMPORT_STAND_IN = '$mport';
/** Replaces the expression after `extends`, which may be a call that must not run again. */
export const PARENT_STAND_IN = '$P';

export interface FreeVariable {
  assigned: boolean;
  /** The members that are read from it, or `undefined` if it is also used whole. */
  members: Set<string> | undefined;
}

export interface Analysis {
  form: FunctionNode['form'];
  /** The source, ready to be evaluated elsewhere. */
  text: string;
  variables: Map<string, FreeVariable>;
  /** Something that it uses from outside and that the inspector cannot read, such as `this` in an arrow function. */
  unreadable?: string;
  /** For a class: one of the `#private` members of its instances. */
  privateMember?: string;
  /** The `length` that its parameters give it. */
  length: number;
  /** For a class: the members that its body declares, except static fields. */
  members: ClassMember[];
}

export interface ClassMember {
  source: string;
  isStatic: boolean;
  /** `undefined` if it is computed. */
  name: string | undefined;
  /** For a computed name: its source, the variables that it uses, and its path if it is like `a.b`. */
  computed?: { source: string; variables: string[]; path: string[] | undefined };
}

const analyses = new BoundedMap<string, Analysis>(5000);

/** Finds out what a function's source uses from outside itself. `names` replace those of a class's `members`. */
export function analyseFunction(source: string, names?: (string | undefined)[]): Analysis {
  return remember(analyses, names ? JSON.stringify([names, source]) : source, () => analyse(source, names));
}

export function parseFunction(source: string): { program: Program; root: AnyNode; offset: number } {
  for (const [before, after] of [
    ['(', ')'],
    ['({', '})'],
  ]) {
    try {
      const program = parse(`${before}${source}\n${after}`);
      const [statement] = program.body;
      if (statement.type === 'ExpressionStatement')
        return { program, root: statement.expression, offset: before.length };
    } catch {
      // A method is not an expression, so it is tried again inside an object.
    }
  }
  throw new SyntaxError('its source cannot be parsed');
}

function analyse(source: string, names: (string | undefined)[] = []): Analysis {
  const { program, root, offset } = parseFunction(source);
  const form = root.type === 'ClassExpression' ? 'class' : root.type === 'ObjectExpression' ? 'method' : 'expression';
  const edits = root.type === 'ClassExpression' ? classEdits(root) : methodEdits(root);
  const declared = declaredMembers(root);
  for (const [index, text] of names.entries())
    if (text !== undefined) edits.push({ start: declared[index].key.start, end: declared[index].key.end, text });
  const removed = (node: AnyNode): boolean => edits.some(({ start, end }) => node.start >= start && node.end <= end);
  const variables = new Map<string, FreeVariable>();
  const memberRead = new Map<AnyNode, string | undefined>();

  walk(root, (node) => {
    if (removed(node)) return false;
    if (node.type === 'MemberExpression') memberRead.set(node.object, fixedName(node.property, node.computed));
    if (node.type === 'ImportExpression' || (node.type === 'MetaProperty' && node.meta.name === 'import')) {
      edits.push({ start: node.start, end: node.start + IMPORT_STAND_IN.length, text: IMPORT_STAND_IN });
      variables.set(IMPORT_STAND_IN, { assigned: false, members: undefined });
    }
    return true;
  });
  const { through } = globalScopeOf(program);
  for (const reference of through) {
    if (removed(reference.identifier)) continue;
    const variable = remember(variables, reference.identifier.name, () => ({
      assigned: false,
      members: new Set<string>(),
    }));
    const member = memberRead.get(reference.identifier);
    variable.assigned ||= reference.isWrite();
    variable.members = member === undefined ? undefined : variable.members?.add(member);
  }

  const text = edited(source, edits, offset);
  const unreadable = variables.has('arguments') ? 'arguments' : findUnreadable(root);
  const cut = ({ start, end }: AnyNode): string => source.slice(start - offset, end - offset);
  const variablesIn = ({ start, end }: AnyNode): string[] =>
    through.flatMap(({ identifier }) => (identifier.start >= start && identifier.end <= end ? identifier.name : []));
  const members = declared.map((member): ClassMember => {
    const { key, computed } = member;
    return {
      source: cut(member),
      isStatic: member.static,
      name: fixedName(key, computed),
      computed: computed ? { source: cut(key), variables: variablesIn(key), path: fixedPath(key) } : undefined,
    };
  });
  const privateMember = privateName(root, false);
  return { form, text, variables, unreadable, privateMember, length: lengthOf(root), members };
}

function declaredMembers(root: AnyNode): (MethodDefinition | PropertyDefinition)[] {
  if (root.type !== 'ClassExpression') return [];
  return root.body.body.flatMap((member) =>
    member.type === 'StaticBlock' || (member.type === 'PropertyDefinition' && member.static) ? [] : member,
  );
}

function lengthOf(root: AnyNode): number {
  const method =
    methodIn(root) ??
    declaredMembers(root).find((member) => member.type === 'MethodDefinition' && member.kind === 'constructor');
  const fn = method?.value ?? root;
  const parameters = 'params' in fn ? fn.params : [];
  const optional = parameters.findIndex(({ type }) => type === 'AssignmentPattern' || type === 'RestElement');
  return optional < 0 ? parameters.length : optional;
}

/** Static fields and blocks are blanked: their present values travel as properties, and they must not run twice. */
function classEdits({ superClass, body }: ClassExpression): Edit[] {
  const edits = body.body
    .filter((member) => member.type === 'StaticBlock' || (member.type === 'PropertyDefinition' && member.static))
    .map(({ start, end }) => ({ start, end, text: ';' }));
  return superClass ? [...edits, { start: superClass.start, end: superClass.end, text: PARENT_STAND_IN }] : edits;
}

/** A computed name, as in `{ [key]() {} }`, is replaced with a dummy, since the method does not capture `key`. */
function methodEdits(root: AnyNode): Edit[] {
  const method = methodIn(root);
  return method?.computed ? [{ start: method.key.start, end: method.key.end, text: '0' }] : [];
}

function privateName(root: AnyNode, isStatic: boolean): string | undefined {
  if (root.type !== 'ClassExpression') return undefined;
  for (const member of root.body.body) {
    if (member.type === 'StaticBlock' || member.key.type !== 'PrivateIdentifier' || member.static !== isStatic)
      continue;
    if (!isStatic || member.type === 'PropertyDefinition') return `#${member.key.name}`;
  }
  return undefined;
}

function findUnreadable(root: AnyNode): string | undefined {
  if (root.type === 'ClassExpression') {
    const field = privateName(root, true);
    return field && `the static field ${field}`;
  }
  let found: string | undefined;
  const isArrow = root.type === 'ArrowFunctionExpression';
  walk(root, (node) => {
    if (node.type === 'ThisExpression' && isArrow) found = 'this';
    if (node.type === 'Super') found = 'super';
    if (node.type === 'PrivateIdentifier') found = `#${node.name}`;
    const hasOwnThis = isArrow && (node.type === 'FunctionExpression' || node.type === 'FunctionDeclaration');
    return !hasOwnThis && node.type !== 'ClassBody';
  });
  return found;
}
