import type { ClassCatalog } from '../codec/block-codec.js';
import { ByteReader, ByteWriter } from '../codec/bytes.js';
import { hasPrivateState } from '../codec/clone.js';
import type { Class } from '../codec/objects.js';
import { NO_TYPES, type RecordTypes } from '../codec/record-types.js';
import { withTypes } from '../codec/types-in-use.js';
import { ValueReader } from '../codec/value-reader.js';
import { ValueWriter } from '../codec/value-writer.js';
import { AfterglowError, type EngineWarning } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import { captureClass } from './capture.js';
import { adoptClass, originalClass } from './class-identity.js';
import { RemadeValues } from './detours/remade-values.js';
import { instantiate } from './instantiate.js';
import type { ModuleLoader } from './module-loader.js';
import type { CodeNode, HandleNode, Parcel } from './parcel.js';
import { mappedPath, type PathMappings, replacePaths } from './parcel-paths.js';
import { checkStorableClass, packageOfClass } from './storable-class.js';

export type HandleResolver = (handle: HandleNode) => Promise<unknown>;

export interface LoaderOptions {
  modules: ModuleLoader;
  handles: HandleResolver;
  isDriver: boolean;
  types?: RecordTypes;
  warn?(warning: EngineWarning): void;
}

interface ClassSource {
  parcel: Parcel;
  node: number;
}

/** Turns parcels back into values, and keeps their classes. Each executor has one, as does the driver for results. */
export class ParcelLoader implements ClassCatalog {
  /** From the folders in which the project has been to the one in which it is, for the classes of stored records. */
  moves: PathMappings | undefined;
  /** An executor sets them once it has revived them. */
  types: RecordTypes;
  readonly packageOfClass = packageOfClass;
  readonly #modules: ModuleLoader;
  readonly #remade: RemadeValues;
  readonly #handles: HandleResolver;
  readonly #isDriver: boolean;
  readonly #unchangeable = new WeakMap<Parcel, unknown>();
  readonly #loadedImports = new WeakMap<CodeNode, unknown>();
  readonly #classes = new WeakValueMap<string, Class>();
  readonly #sources = new WeakMap<Class, ClassSource>();
  readonly #descriptions = new WeakMap<Class, { key: string; definition: Uint8Array }>();

  constructor(options: LoaderOptions) {
    this.types = options.types ?? NO_TYPES;
    this.#modules = options.modules;
    this.#remade = new RemadeValues(options.warn);
    this.#handles = options.handles;
    this.#isDriver = options.isDriver;
  }

  /** A copy of the parcel's value that no earlier task has changed. It is boxed, since it may be a promise or a module. */
  async revive(parcel: Parcel, handles: HandleResolver = this.#handles): Promise<{ value: unknown }> {
    if (this.#unchangeable.has(parcel)) return { value: this.#unchangeable.get(parcel) };
    const { root } = await this.#build(parcel, handles);
    if (!parcel.changeable && !parcel.countsAccumulators) this.#unchangeable.set(parcel, root);
    return { value: root };
  }

  describe(type: Class): { key: string; definition: Uint8Array } {
    return remember(this.#descriptions, type, () => {
      checkStorableClass(type);
      const source = this.#sources.get(type) ?? { parcel: captureClass(type), node: 0 };
      if (!this.#sources.has(type)) this.#keep(type, source);
      return { key: keyOf(source), definition: writeDefinition(source) };
    });
  }

  async load(definition: Uint8Array): Promise<{ key: string; type: Class }> {
    const source = readDefinition(definition);
    const { moves } = this;
    if (moves) replacePaths(source.parcel, (path) => mappedPath(path, moves));
    const node = source.parcel.nodes[source.node];
    const identity = 'identity' in node && node.identity;
    const original = this.#isDriver && identity ? originalClass(identity) : undefined;
    return { key: keyOf(source), type: original ?? (await this.#classAt(source, this.#handles)) };
  }

  /** A class is made once, so that records cached by one job are instances of it in the next. */
  async #classAt(source: ClassSource, handles: HandleResolver): Promise<Class> {
    const reusable = (): Class | undefined =>
      source.parcel.countsAccumulators && handles !== this.#handles ? undefined : this.#classes.get(keyOf(source));
    return reusable() ?? ((await this.#build(source.parcel, handles)).nodes[source.node] as Class);
  }

  async #build(parcel: Parcel, handles: HandleResolver): Promise<{ root: unknown; nodes: unknown[] }> {
    const loaded: unknown[] = [];
    for (const node of parcel.nodes)
      loaded.push(node.kind === 'function' ? this.#classOfType(node.parcel) : (await this.#load(node, handles)).value);
    // Constants are made last, since imports configure the packages that they are made with.
    if (parcel.nodes.some(({ kind }) => kind === 'remade'))
      await this.#remade.load(parcel, loaded, (each) => this.revive(each, handles));
    const built = withTypes(this.types, () => instantiate(parcel, loaded));
    for (const [number, node] of parcel.nodes.entries()) {
      const type = built.nodes[number];
      if (typeof type !== 'function') continue;
      if (node.kind === 'function' && node.parcel) this.#sources.set(type, { parcel: node.parcel, node: 0 });
      else if ('identity' in node && node.identity) this.#keep(type, { parcel, node: number });
    }
    return built;
  }

  /** A copy of a class cannot read the `#private` fields of what its type decodes, so functions get the type's own. */
  #classOfType(parcel: Parcel | undefined): Class | undefined {
    const isIt = ({ type }: { type: Class }): boolean =>
      this.#sources.get(type)?.parcel.digest === parcel?.digest && hasPrivateState(type.prototype);
    return parcel && this.types.all.find(isIt)?.type;
  }

  async #load(node: CodeNode, handles: HandleResolver): Promise<{ value: unknown }> {
    switch (node.kind) {
      case 'import': {
        if (!this.#loadedImports.has(node)) this.#loadedImports.set(node, (await this.#modules.load(node)).value);
        const value = this.#loadedImports.get(node);
        if (node.identity) adoptClass(value as Class, node.identity);
        return { value };
      }
      case 'feature':
        return { value: await this.#modules.feature(node) };
      case 'global':
        return { value: node.path.reduce<unknown>((holder, member) => Object(holder)[member], globalThis) };
      case 'class':
        return { value: await this.#classAt({ parcel: node.parcel, node: 0 }, handles) };
      case 'handle':
        return { value: await handles(node) };
      default:
        return { value: undefined };
    }
  }

  #keep(type: Class, source: ClassSource): void {
    this.#sources.set(type, source);
    this.#classes.set(keyOf(source), type);
  }
}

export function writeDefinition(source: ClassSource): Uint8Array {
  const out = new ByteWriter();
  new ValueWriter(out, { classKey: unexpectedClass }).write(source);
  return out.copy();
}

export function readDefinition(definition: Uint8Array): ClassSource {
  return new ValueReader(new ByteReader(definition), unexpectedClass).read() as ClassSource;
}

export function keyOf({ parcel, node }: ClassSource): string {
  return `${parcel.digest}-${node}`;
}

function unexpectedClass(): never {
  throw new AfterglowError('INTERNAL', "A class's definition must be plain data. Please report this.");
}
