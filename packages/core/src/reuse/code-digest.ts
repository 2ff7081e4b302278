import { randomUUID } from 'node:crypto';
import { parseFunction } from '../closures/analyse-function.js';
import type { CodeNode, Parcel } from '../closures/parcel.js';
import type { Catalog } from '../driver/catalog.js';
import { digestOf } from '../support/digest.js';
import { type ImportDigests, specifiersIn } from './imports.js';

/** What a function does, apart from where it stands in its file and how it is laid out. */
export interface CodeDigest {
  code: string[];
  values: (string | Uint8Array)[];
  imports: string[];
  /** Whether it may ask which partition it is in. */
  positional: boolean;
}

const POSITION_KEYS = ['start', 'end', 'range', 'raw'];
const PLACE_KEYS = ['place', 'name', 'from', 'file', 'identity', 'id', 'parcel'];
const SAFE_MEMBER = '(?:signal|attempt|executorId)';
const HARMLESS_USE = new RegExp(
  `taskContext\\)?\\(\\)\\.${SAFE_MEMBER}\\b|\\{(?:\\s*${SAFE_MEMBER}(?::\\s*\\w+)?,?)+\\s*\\}\\s*=\\s*(?:\\(0,\\s*)?(?:\\w+\\.)?taskContext\\)?\\(\\)`,
  'g',
);

export function digestCode(root: Parcel, catalog: Catalog, imports: ImportDigests): CodeDigest {
  const digest: CodeDigest = { code: [], values: [], imports: [], positional: false };
  const texts: string[] = [];
  const parcels = new Set([root]);
  const addImport = (specifier: string, from: string, isCertain = true): void => {
    const imported = imports.of(specifier, from, isCertain);
    digest.imports.push(imported.digest);
    texts.push(
      ...imported.texts.map((text) =>
        text.replace(/import\s*\{[^}]*\}/g, (names) => (names.includes('taskContext as') ? names : '')),
      ),
    );
  };
  const addCreate = (create: CodeNode): void => {
    if (create.kind === 'function') digest.code.push(syntaxOf(create.text));
    if (create.kind !== 'import') return;
    digest.code.push(create.path.join());
    addImport(create.specifier, create.from);
  };
  const outline = (key: string, part: unknown): unknown => {
    if (key === 'constant') digest.values.push(JSON.stringify(part));
    if (key === 'text') return syntaxOf(part as string);
    return key === 'constant' || PLACE_KEYS.includes(key) ? undefined : part;
  };

  for (const parcel of parcels) {
    digest.code.push(withoutImportNumbers(JSON.stringify([parcel.root, parcel.nodes], outline)));
    if (parcel.data.length > 0) digest.values.push(parcel.data);
    for (const node of parcel.nodes) {
      if (node.kind === 'class') parcels.add(node.parcel);
      if (node.kind === 'import') addImport(node.specifier, node.from);
      if (node.kind === 'function') {
        texts.push(node.text);
        for (const specifier of specifiersIn(node.text)) addImport(specifier, node.place.file, false);
      }
      if (node.kind !== 'handle' || node.type === 'accumulator') continue;
      const shared = catalog.get(node.id)?.payload as Parcel | undefined;
      if (!shared) digest.values.push(randomUUID());
      else if (node.type === 'broadcast') parcels.add(shared);
      // What `perExecutor` captures is how to reach something, such as a password. Only its own code counts.
      else addCreate(shared.nodes[0]);
    }
  }
  digest.positional = mayReadPartition(
    [...parcels].flatMap(({ nodes }) => nodes),
    texts,
  );
  return digest;
}

/** True unless every mention of `taskContext` plainly takes something else from it. */
function mayReadPartition(nodes: CodeNode[], texts: string[]): boolean {
  if (texts.some((text) => text.replace(HARMLESS_USE, '').includes('taskContext'))) return true;
  // It may also have been imported under another name.
  const isImported = nodes.some((node) => node.kind === 'import' && node.path.at(-1) === 'taskContext');
  return isImported && !texts.some((text) => text.includes('taskContext'));
}

/** The syntax tree, so that comments and white space do not count. */
function syntaxOf(text: string): string {
  const plain = (key: string, part: unknown): unknown => {
    // The cooked text of a template is enough, except to a tag, which can read the raw text.
    if (key === 'value' && typeof part === 'object' && part !== null && 'cooked' in part) return Object.values(part);
    return POSITION_KEYS.includes(key)
      ? undefined
      : typeof part === 'bigint' || typeof part === 'number'
        ? `${typeof part} ${part}`
        : part;
  };
  return digestOf(withoutImportNumbers(JSON.stringify(parseFunction(text).root, plain)));
}

/** Vitest numbers a file's imports, so an unrelated one would shift the rest. */
function withoutImportNumbers(text: string): string {
  const numbers: string[] = [];
  return text.replace(
    /__vite_ssr_import_\d+__/g,
    (name) => `import${numbers.includes(name) ? numbers.indexOf(name) : numbers.push(name) - 1}`,
  );
}
