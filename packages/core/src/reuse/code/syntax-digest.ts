import type { AnyNode } from 'acorn';
import { TextHash } from './text-hash.js';

const LAYOUT = new Set(['start', 'end', 'range', 'raw', 'shorthand']);

/**
 * Comments, white space, quotes and semicolons do not count. Nor does a field that is empty, so a later parser that
 * knows more syntax gives the same digest.
 */
export function digestSyntax(root: AnyNode): string {
  const hash = new TextHash();
  const withoutImportNumbers = importRenamer();
  const queue: unknown[] = [root];
  for (const part of queue) {
    if (typeof part !== 'object' || part === null)
      hash.add(typeof part === 'string' ? withoutImportNumbers(part) : part);
    else {
      const inner = Array.isArray(part)
        ? part.filter((item) => item?.type !== 'EmptyStatement')
        : fieldsOf(part as AnyNode);
      hash.add(`parts ${inner.length}`);
      for (const each of inner) queue.push(each);
    }
  }
  return hash.finish();
}

function fieldsOf(node: AnyNode): unknown[] {
  if (node.type === 'Literal') return [node.type, node.regex ? [node.regex.pattern, node.regex.flags] : node.value];
  // A tag can read the raw text.
  if (node.type === 'TemplateElement') return [node.type, node.value.raw];
  return Object.entries(node)
    .filter(([key, value]) => !LAYOUT.has(key) && value && !(Array.isArray(value) && value.length === 0))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flat();
}

/** Vitest numbers a file's imports, so an unrelated one would shift the rest. This numbers them as they are met. */
export function importRenamer(): (name: string) => string {
  const met: string[] = [];
  return (name) => {
    if (!/^__vite_ssr_import_\d+__$/.test(name)) return name;
    return `import ${met.includes(name) ? met.indexOf(name) : met.push(name) - 1}`;
  };
}
