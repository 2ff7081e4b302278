import { randomUUID } from 'node:crypto';
import { isAbsolute, sep } from 'node:path';
import { parseFunction } from '../../closures/analyse-function.js';
import { specifiersIn } from '../../closures/imports-of.js';
import type { CodeNode, Parcel, Slot } from '../../closures/parcel.js';
import type { Catalog } from '../../driver/catalog.js';
import { digestOf } from '../../support/digest.js';
import type { CodeDigest } from '../scheme.js';
import { digestImportedState } from './imported-state.js';
import type { ImportDigests } from './imports.js';

const POSITION_KEYS = ['start', 'end', 'range', 'raw'];
const PLACE_KEYS = ['place', 'name', 'from', 'file', 'identity', 'id', 'parcel'];
const SAFE_MEMBER = '(?:signal|attempt|executorId)';
const HARMLESS_USE = new RegExp(
  `taskContext\\)?\\(\\)\\.${SAFE_MEMBER}\\b|\\{(?:\\s*${SAFE_MEMBER}(?::\\s*\\w+)?,?)+\\s*\\}\\s*=\\s*(?:\\(0,\\s*)?(?:\\w+\\.)?taskContext\\)?\\(\\)`,
  'g',
);

/** With `isPortable`, it does not count where the project lies. The fingerprints of partitions were stored without that. */
export function digestCode(
  root: Parcel,
  catalog: Pick<Catalog, 'parcel'>,
  imports: ImportDigests,
  isPortable = false,
): CodeDigest {
  const digest: CodeDigest = { code: [], values: [], imports: [], positional: false, ingredients: [], doubts: [] };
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
    if (key === 'specifier' && isPortable) return portableSpecifier(String(part));
    if (key === 'text' && typeof part === 'string') return syntaxOf(part);
    return key === 'constant' || PLACE_KEYS.includes(key) ? undefined : part;
  };

  for (const parcel of parcels) {
    const nodes = parcel.nodes.slice(0, parcel.significant?.nodes);
    const data = parcel.data.subarray(0, parcel.significant?.bytes);
    digest.code.push(withoutImportNumbers(JSON.stringify([parcel.root, nodes], outline)));
    if (data.length > 0) digest.values.push(data);
    for (const [number, node] of nodes.entries()) {
      if (node.kind === 'class') parcels.add(node.parcel);
      if (node.kind === 'import') {
        addImport(node.specifier, node.from);
        digest.imports.push(digestImportedState(node));
      }
      if (node.kind === 'function') {
        texts.push(node.text);
        // Other functions can read its name, but nothing reads that of the one that was passed.
        if (parcel !== root || !isSlotOf(root.root, number)) digest.code.push(node.name);
        for (const specifier of specifiersIn(node.text)) addImport(specifier, node.place.file, false);
      }
      if (node.kind !== 'handle' || node.type === 'accumulator') continue;
      const shared = catalog.parcel(node.id);
      if (!shared) digest.values.push(randomUUID());
      else if (node.type === 'broadcast') parcels.add(shared);
      // What `perExecutor` captures is how to reach something, such as a password. Only its own code counts.
      else addCreate(shared.nodes[0]);
    }
  }
  digest.positional = mayReadPartition([...parcels], texts);
  return digest;
}

/** A project's file counts by its content anyway, and a package's by its path below `node_modules`. */
function portableSpecifier(specifier: string): string {
  if (!isAbsolute(specifier)) return specifier;
  const segments = specifier.split(sep);
  return segments.includes('node_modules') ? segments.slice(segments.lastIndexOf('node_modules')).join('/') : '';
}

function isSlotOf(slot: Slot, number: number): boolean {
  return 'node' in slot && slot.node === number;
}

/** True unless every mention of `taskContext` plainly takes something else from it. */
function mayReadPartition(parcels: Parcel[], texts: string[]): boolean {
  return texts.some((text) => text.replace(HARMLESS_USE, '').includes('taskContext')) || parcels.some(hidesTaskContext);
}

/** Whether `taskContext` is held under another name, or in data, where no search of the text can find it. */
function hidesTaskContext({ nodes }: Parcel): boolean {
  const variables = nodes.flatMap((node) => (node.kind === 'function' ? node.variables : []));
  return nodes.some((node, number) => {
    if (node.kind !== 'import' || node.path.at(-1) !== 'taskContext') return false;
    const names = variables.filter(([, slot]) => isSlotOf(slot, number)).map(([name]) => name);
    return names.length === 0 || names.some((name) => name !== 'taskContext');
  });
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
