// Reads comments, signatures and types off the parser's nodes.

/**
 * A node's doc comment, as its text, its `@example` and the names of its other tags.
 * `@internal` leaves a member out of the reference, and `@opaque` leaves out all the members of a type.
 */
export function commentOf(node) {
  const comment = node.leadingComments?.findLast(({ type, value }) => type === 'CommentBlock' && value[0] === '*');
  const [prose, example] = (comment?.value ?? '').replace(/^ *\* ?/gm, '').split('@example\n');
  const tag = /@(internal|opaque)\b/g;
  const tags = [...prose.matchAll(tag)].map(([, name]) => name);
  return { text: prose.replace(tag, '').trim(), example: example?.trim(), tags };
}

/** The title of the section that starts at this member of a class, from a comment such as `// Actions`. */
export function sectionAt(node) {
  return node.leadingComments?.find(({ type }) => type === 'CommentLine')?.value.trim();
}

export function nameOf(module, { key }) {
  return module.text.slice(key.start, key.end);
}

/** A declaration as a caller sees it: without its body, its comments, and words that only matter inside. */
export function signatureOf(module, node) {
  const indent = ' '.repeat(node.loc.start.column);
  return module.text
    .slice(node.start, node.body?.start ?? node.end)
    .replace(/^ *(\/\*\*[\s\S]*?\*\/|\/\/.*)\n/gm, '')
    .replaceAll(`\n${indent}`, '\n')
    .replace(/\b(async|override) /g, '')
    .replace(/(?<=[ <])[a-z]+\.(?=[A-Z][a-z])/g, '') // The namespace in `calls.CallOptions`.
    .replace(/[\s;]+$/, '');
}

/** The nodes of one type in a signature. It skips bodies, base types, and the inside of nodes that pass `stopsAt`. */
export function findIn(node, type, stopsAt = () => false) {
  return Object.entries(node)
    .flatMap(([key, value]) => (['body', 'extends'].includes(key) ? [] : value))
    .filter((child) => typeof child?.type === 'string')
    .flatMap((child) => [
      ...(child.type === type ? [child] : []),
      ...(stopsAt(child) ? [] : findIn(child, type, stopsAt)),
    ]);
}
