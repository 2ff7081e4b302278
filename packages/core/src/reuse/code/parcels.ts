// A function that is copied to executors counts by its parcel. What it imports there counts by its value on the driver.
import { isBuiltin } from 'node:module';
import { isAbsolute, relative, sep } from 'node:path';
import { originalClass } from '../../closures/class-identity.js';
import { dataLayouts } from '../../closures/data-layout.js';
import { importedValues } from '../../closures/imported-values.js';
import type {
  CodeNode,
  FunctionNode,
  GlobalNode,
  HandleNode,
  ImportNode,
  Parcel,
  RemadeNode,
  Slot,
} from '../../closures/parcel.js';
import { originalOf } from '../../closures/shared/originals.js';
import type { Catalog } from '../../driver/catalog.js';
import { digestOf } from '../../support/digest.js';
import { internalError } from '../../support/errors.js';
import type { CodeWalk, Reader } from './code-walk.js';
import type { Findings } from './findings.js';
import { functionSyntax } from './function-syntax.js';
import { locate, projectFolderOf } from './locate.js';
import { authorOf, isOwnPlace } from './origins.js';
import { Schemas } from './schemas.js';
import { importRenamer } from './syntax-digest.js';
import { type Use, WHOLE } from './uses.js';

export function neededParcel(catalog: Pick<Catalog, 'parcel'>, id: string): Parcel {
  const parcel = catalog.parcel(id);
  if (!parcel) throw internalError('the driver no longer has a function that a fingerprint needs');
  return parcel;
}

export class ParcelDigests {
  readonly #catalog: Pick<Catalog, 'parcel'>;
  readonly #findings: Findings;
  readonly #walk: CodeWalk;
  readonly #added = new Set<Parcel>();
  /** A package that a declaration uses counts by its files, and by what it made. pino holds the time that it was loaded at. */
  readonly #ofDeclarations = new Set<CodeNode>();

  constructor(catalog: Pick<Catalog, 'parcel'>, findings: Findings, walk: CodeWalk) {
    this.#catalog = catalog;
    this.#findings = findings;
    this.#walk = walk;
  }

  /** `name` is for people. With `isPassed`, its root is the function that the user passed, whose name nothing can read. */
  add(parcel: Parcel, name: string, isPassed = false): void {
    if (this.#added.has(parcel)) return;
    this.#added.add(parcel);
    const original = originalOf(parcel);
    if (original) {
      this.#walk.add([original.value], { name, part: 'values' });
      return;
    }
    const nodes = parcel.nodes.slice(0, parcel.significant?.nodes);
    if (nodes.some(({ kind }) => kind === 'remade')) this.#walk.schemas ??= new Schemas();
    const passed = isPassed ? nodeIn(parcel, parcel.root) : undefined;
    const rename = importRenamer();
    this.#findings.add(
      'code',
      name,
      digestOf(JSON.stringify([outlineOfSlot(parcel.root), nodes.map((node) => outlineOf(node, rename))])),
    );
    this.#addConstant(parcel.root, name);
    this.#addData(parcel, name);

    const variables = new Set(
      nodes.flatMap((node) => (node.kind === 'function' ? node.variables.map(([, slot]) => nodeIn(parcel, slot)) : [])),
    );
    for (const [number, node] of nodes.entries()) {
      if (node.kind === 'function') this.#addFunction(node, parcel, name, node === passed);
      if (node.kind === 'remade') this.#addDeclaration(node);
      if (node.kind === 'class') this.add(node.parcel, name);
      if (node.kind === 'handle') this.addHandle(node);
      if (node.kind === 'bound') for (const slot of [node.target, node.values]) this.#addConstant(slot, name);
      const isUsedWhole = !variables.has(node) || dataLayouts.get(parcel)?.linkedNodes.has(number);
      if (isUsedWhole && (node.kind === 'import' || node.kind === 'global'))
        this.#use(node.path.at(-1) ?? 'an import', node, WHOLE, {
          name,
          part: 'imports',
          author: 'user',
          file: undefined,
        });
    }
  }

  addHandle({ type, id }: HandleNode): void {
    if (type === 'accumulator') return;
    const parcel = this.#catalog.parcel(id);
    if (!parcel) this.#findings.doubts.add('a broadcast has been destroyed');
    else if (type === 'broadcast') this.add(parcel, 'a broadcast');
    // An uncopied function may give a mock, so all that it reaches counts.
    else if (originalOf(parcel)) this.add(parcel, 'the function given to perExecutor');
    else this.#addOwnCode(parcel.nodes[0]);
  }

  #addDeclaration({ parcel, name }: RemadeNode): void {
    for (const node of parcel.nodes) this.#ofDeclarations.add(node);
    this.add(parcel, `the declaration of ${name}`);
  }

  /** What `perExecutor` reaches is how to get at something, such as a password. Only its own code counts. */
  #addOwnCode(create: CodeNode): void {
    const name = 'the function given to perExecutor';
    if (create.kind === 'function') this.#findings.add('code', name, functionSyntax(create.text).digest);
    if (create.kind !== 'import') return;
    this.#findings.add('code', name, digestOf(create.path.join()));
    for (const file of locate(create.specifier, create.from)) this.#findings.codeOnlyFiles.add(file);
  }

  #addData(parcel: Parcel, parcelName: string): void {
    const data = parcel.data.subarray(0, parcel.significant?.bytes);
    let start = 0;
    for (const { name, end } of dataLayouts.get(parcel)?.values ?? [{ name: '', end: data.length }]) {
      const isShown = name !== '' && !name.startsWith('__vite');
      if (start < data.length)
        this.#findings.add(
          'values',
          isShown ? `the variable ${name}` : `a value of ${parcelName}`,
          digestOf(data.subarray(start, end)),
        );
      start = end;
    }
  }

  #addConstant(slot: Slot, name: string): void {
    if ('constant' in slot) this.#findings.add('values', name, digestOf(JSON.stringify(slot.constant)));
  }

  #addFunction(node: FunctionNode, parcel: Parcel, parcelName: string, isPassed: boolean): void {
    const { file } = node.place;
    const author = authorOf(file);
    const syntax = functionSyntax(node.text);
    const name = node.name && author === 'user' ? `the function ${node.name}` : parcelName;
    const reader: Reader = { name, part: 'imports', author, file };
    this.#findings.add('code', name, digestOf(isPassed ? '' : node.name, author === 'afterglow' ? '' : syntax.digest));
    if (author === 'package') this.#findings.loadedFiles.add(file);
    if (author === 'user') this.#walk.noteSource(node.text, syntax, reader);
    for (const [key, slot] of [...node.properties, ...node.prototypeProperties])
      this.#addConstant(slot, `the field ${key} of ${name}`);

    const slots = new Map(node.variables);
    for (const [variable, uses] of syntax.variables) {
      const slot = slots.get(variable);
      const held = slot && nodeIn(parcel, slot);
      if (!slot) this.#walk.useGlobal(variable, uses, reader);
      else if (held?.kind === 'import' || held?.kind === 'global') this.#use(variable, held, uses, reader);
      else if (held?.kind === 'remade') this.#useRemade(variable, held, uses, reader);
      else if (
        held?.kind === 'feature' &&
        held.feature === 'require' &&
        uses.some(({ path, call }) => path.length === 0 && !call)
      )
        this.#findings.loadLazily(undefined, file, name);
      else if (!isOwnPlace(variable)) this.#addConstant(slot, `the variable ${variable}`);
    }
  }

  #use(variable: string, node: ImportNode | GlobalNode, uses: Use[], reader: Reader): void {
    const below = uses.map((use) => ({ ...use, path: [...node.path, ...use.path] }));
    if (node.kind === 'global') this.#walk.use(variable, globalThis, below, reader);
    else if (/^(node:)?process$/.test(node.specifier)) {
      const ofProcess = below.map((use) => ({ ...use, path: use.path.slice(use.path[0] === 'default' ? 1 : 0) }));
      this.#walk.use(variable, process, ofProcess, reader);
    } else if (!isBuiltin(node.specifier)) this.#useModule(variable, node, uses, reader);
  }

  /** Its declaration may read a file, say, so it counts by its value too, as an import does. */
  #useRemade(variable: string, node: RemadeNode, uses: Use[], reader: Reader): void {
    const remade = importedValues.get(node);
    if (remade) this.#walk.use(variable, remade.value, uses, { ...reader, file: undefined });
  }

  #useModule(variable: string, node: ImportNode, uses: Use[], reader: Reader): void {
    // A class that came in a block has no value beside it, unless this is the program that defined it.
    const original = node.identity === undefined ? undefined : originalClass(node.identity);
    const imported = importedValues.get(node) ?? (original && { value: original });
    if (!imported) {
      this.#findings.loadLazily(node.specifier, node.from, reader.name);
      return;
    }
    const files = locate(node.specifier, node.from);
    for (const file of files) this.#findings.loadedFiles.add(file);
    if (this.#ofDeclarations.has(node) && files.some((file) => authorOf(file) === 'package')) return;
    this.#walk.use(variable, imported.value, uses, { ...reader, file: undefined });
  }
}

function nodeIn({ nodes }: Parcel, slot: Slot): CodeNode | undefined {
  return 'node' in slot ? nodes[slot.node] : undefined;
}

/** How a node is wired to the others, without its code, its values or its place. */
function outlineOf(node: CodeNode, rename: (variable: string) => string): unknown[] {
  const outlineOfNamed = (slots: [string, Slot][]): unknown[] =>
    slots.map(([name, slot]) => [rename(name), outlineOfSlot(slot)]);
  switch (node.kind) {
    case 'function': {
      const { form, strict, variables, properties, prototypeProperties, parent, moduleState } = node;
      return [form, strict, ...[variables, properties, prototypeProperties].map(outlineOfNamed), parent, moduleState];
    }
    case 'import':
      return [portableSpecifier(node.specifier), node.path, node.interop];
    case 'bound':
      return [node.kind, outlineOfSlot(node.target), outlineOfSlot(node.values)];
    case 'global':
      return [node.kind, node.path];
    case 'remade':
      return [node.kind, node.name];
    case 'handle':
      return [node.type];
    case 'feature':
      return [node.feature];
    default:
      return [node.kind];
  }
}

function outlineOfSlot(slot: Slot): unknown {
  return 'constant' in slot ? 'constant' : slot;
}

function portableSpecifier(specifier: string): string {
  if (!isAbsolute(specifier)) return specifier;
  // The names of Afterglow's own files change with each release.
  return authorOf(specifier) === 'afterglow'
    ? ''
    : relative(projectFolderOf(specifier), specifier).replaceAll(sep, '/');
}
