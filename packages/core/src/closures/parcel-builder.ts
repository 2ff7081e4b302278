import { types } from 'node:util';
import { ByteWriter } from '../codec/bytes.js';
import { type AnyFunction, type Class, isObjectOrFunction } from '../codec/objects.js';
import { type Copier, Unencodable } from '../codec/value-format.js';
import { ValueWriter } from '../codec/value-writer.js';
import { needsLookUpByValue } from '../keys/value-map.js';
import { digestOf } from '../support/digest.js';
import { lazy, remember } from '../support/remember.js';
import { AmendmentCollector } from './amendment-collector.js';
import type { Amendment } from './amendments.js';
import { findGlobal, findInNodeModules, findReplacedByJest } from './built-ins.js';
import { identityOf } from './class-identity.js';
import { datesOnlyCompared } from './compared-dates.js';
import { type DataLayout, dataLayouts } from './data-layout.js';
import { describeFunction, readsLazyState, type SlotMaker, shareLazyState } from './describe-function.js';
import { importOfRunnersFunction } from './detours/as-under-node.js';
import type { CopiedVariable, Maker, UsedVariable } from './detours/detour.js';
import type { Detours } from './detours/detours.js';
import { settingsBehind } from './detours/module-settings.js';
import { remadeNode } from './detours/remade-node.js';
import { outlineOfRemade } from './detours/remade-outline.js';
import { DRY_RUN_COPIER, type DryRun } from './dry-run.js';
import { type Effects, effectsOf } from './effects.js';
import { problemOf, withPackageName, withVariableName } from './error-context.js';
import { importOfFunction } from './importable.js';
import { importedValues, isModuleObject } from './imported-values.js';
import type { InspectedFunction } from './inspected-function.js';
import { internalsOf } from './inspector.js';
import { isMock, Mocked } from './mocks.js';
import {
  type CodeNode,
  type FunctionNode,
  HANDLE,
  type ImportNode,
  isConstant,
  isHandle,
  onlyGivesSettings,
  type Parcel,
  type RemadeNode,
  type Slot,
} from './parcel.js';
import { isUsersScript, type Script, scriptOf } from './scripts.js';
import type { ViewPlaces } from './shared-buffers.js';
import { StaticReads } from './static-reads.js';
import { checkStorableClass } from './storable-class.js';
import { sourceOf } from './syntax.js';
import { codeOf } from './unreferenced-fields.js';

export interface CaptureSession {
  handles: Set<object>;
  /** `undefined` while a class's parcel is being built. Classes that use each other get a copy in that parcel. */
  classes: Map<object, Parcel | undefined>;
  detours: Detours;
  /** The parcels of the functions that make constants again. `undefined` while one is being built. */
  makers: Map<Maker, Parcel | undefined>;
  /** The functions that travel, in any of the parcels. */
  travelling: InspectedFunction[];
  copies: CopiedVariable[];
  /** A dry run only finds out whether a value can travel. It calls no getter, and amends nothing. */
  isDryRun?: boolean;
}

export interface BuildOptions {
  rootClass?: Class;
  /** If the root is this one's function. */
  maker?: Maker;
  isRootWritable?: boolean;
  viewPlaces?: ViewPlaces;
  /** For a dry run: whether the real parcel already holds `value`, so that it need not be copied. */
  isKnown?(value: object): boolean;
}

export class ParcelBuilder implements SlotMaker {
  readonly copied = new Map<object, InspectedFunction>();
  readonly #session: CaptureSession;
  readonly #options: BuildOptions;
  readonly #nodes: CodeNode[] = [];
  readonly #numbers = new Map<unknown, number>();
  readonly #data: { value: unknown; name: string; heldBy?: UsedVariable }[] = [];
  readonly #variables: UsedVariable[] = [];
  readonly #layout: DataLayout = { values: [], linkedNodes: new Set() };
  readonly #valueMaps = new Map<object, number>();
  readonly #amendments: number[] = [];
  /** Cached by value, since many objects may hold the same one in a non-enumerable field. */
  readonly #dryRuns = new Map<unknown, DryRun>();
  readonly #out = new ByteWriter();
  readonly #collector: AmendmentCollector | undefined;
  readonly #copier: Copier;
  readonly #writer: ValueWriter;
  #written = 0;
  #isRootUnlocked = false;

  constructor(session: CaptureSession, options: BuildOptions) {
    this.#session = session;
    this.#options = options;
    const dryRuns = {
      copy: (value: unknown) => this.#dryRun(value),
      problemWith: (value: unknown) => {
        const run = this.#dryRunOfAdding(value);
        return !run || run.ok ? undefined : run.problem;
      },
      sizeOf: (value: unknown) => {
        const run = this.#dryRunOfAdding(value);
        return run?.ok ? run.size : typeof value === 'string' ? value.length : 0;
      },
    };
    // Unreferenced fields may be left out only if the parcel holds all its readers. Any code may read a broadcast or a
    // stored class.
    const code = options.isRootWritable ? () => codeOf(this.#nodes) : undefined;
    this.#collector = session.isDryRun ? undefined : new AmendmentCollector(dryRuns, options.viewPlaces, code);
    this.#copier = this.#collector ?? DRY_RUN_COPIER;
    this.#writer = new ValueWriter(this.#out, {
      link: (item) => {
        const number = this.#link(item);
        if (number === undefined && !types.isProxy(item)) this.#collector?.addData(item);
        if (number !== undefined) this.#layout.linkedNodes.add(number);
        return number?.toString();
      },
      classKey: (type) => {
        checkStorableClass(type);
        return String(this.#functionNode(type, true));
      },
      // Its code decides what a function does with the value, so it has to count in fingerprints.
      noteType: ({ type, encode, decode }) => {
        for (const fn of [type, encode, decode]) this.#link(fn);
      },
      copier: this.#copier,
    });
  }

  get importsModules(): boolean {
    return this.#session.detours.importsModules;
  }

  build(value: unknown): Parcel {
    const [nodes, collector] = [this.#nodes, this.#collector];
    const root = this.slot(value, '');
    this.#isRootUnlocked = this.#options.isRootWritable === true && 'data' in root;
    this.#writeData();
    if (collector && this.#session.detours.paths.keepWhole((part) => this.#writer.hasWritten(part)))
      return new ParcelBuilder(this.#session, this.#options).build(value);
    const effects = (): Effects => this.#effects(value);
    const reads = (): StaticReads => new StaticReads(value, this.copied.values());
    if (collector) this.#amend(() => collector.takeSignificant(lazy(effects), lazy(reads)));
    const significant = { nodes: nodes.length, bytes: this.#out.length };
    const changeable = this.#isChangeable();

    if (collector) {
      const viewPlaces = this.#viewsToShare(collector, value, reads);
      if (viewPlaces) return new ParcelBuilder(this.#session, { ...this.#options, viewPlaces }).build(value);
      // A class's parcel goes without these: blocks store it, and all of a block's bytes count in a fingerprint.
      if (!this.#options.rootClass) this.#amend(() => collector.takeRemaining(lazy(effects), lazy(reads)));
      collector.refuseUnreferenced();
      this.#amend(() => collector.untransferable.takeRefusals());
      this.#refuseUsedParts(collector, reads);
      this.#addSettings();
    }

    shareLazyState(nodes);
    const data = this.#out.copy();
    const outline = JSON.stringify([root, nodes], (key, part) => (key === 'parcel' ? part.digest : part));
    const countsAccumulators = nodes.some(
      (node) =>
        (node.kind === 'handle' && node.type === 'accumulator') ||
        ((node.kind === 'class' || node.kind === 'remade') && node.parcel.countsAccumulators),
    );
    const values = this.#data.map((each) => each.value);
    // A date that is held twice could be changed by way of the other holder. A class's parcel is stored, and must not change.
    const comparedDates = this.#writer.sawRepeat || this.#options.rootClass ? [] : datesOnlyCompared(nodes, values);
    const parcel = {
      digest: digestOf(outline, data),
      nodes,
      data,
      dataCount: this.#data.length,
      ...(this.#valueMaps.size > 0 && { valueMaps: [...this.#valueMaps.values()] }),
      ...(comparedDates.length > 0 && { comparedDates }),
      ...(this.#amendments.length > 0 && { amendments: this.#amendments }),
      ...((significant.bytes < data.length || significant.nodes < nodes.length) && { significant }),
      root,
      changeable,
      countsAccumulators,
    };
    dataLayouts.set(parcel, this.#layout);
    return parcel;
  }

  #addSettings(): void {
    const { rootClass, maker: ofRoot } = this.#options;
    if (rootClass || this.importsModules || (ofRoot && onlyGivesSettings(ofRoot))) return;
    const scripts = [...new Set([...this.copied.values()].map(({ script }) => script))];
    for (const { imports, maker } of settingsBehind(this.#variables, scripts, this.#nodes)) {
      for (const node of [...imports.map((each) => ({ ...each })), ...(maker ? [this.#remadeNode(maker)] : [])]) {
        importedValues.set(node, { value: undefined });
        this.node(node);
      }
    }
  }

  #refuseUsedParts({ untransferable }: AmendmentCollector, reads: () => StaticReads): void {
    try {
      untransferable.throwIfUsed(lazy(reads));
    } catch (error) {
      const [first] = error instanceof Unencodable ? error.path.split('.') : [];
      const isNamed = ({ name, value }: UsedVariable): boolean =>
        name === first || (isModuleObject(value) && first in value);
      this.#session.detours.blame(error, this.#variables.filter(isNamed));
      throw error;
    }
  }

  #effects(root: unknown): Effects {
    const entries = this.#options.isRootWritable ? [root].flat().map((fn) => this.#numbers.get(fn)) : [];
    return effectsOf(
      this.#nodes,
      entries.flatMap((number) => this.#nodes[number ?? -1] ?? []),
    );
  }

  /** Which views share bytes is known only once all are written, so a parcel that has some is built again. */
  #viewsToShare(
    { buffers, untransferable }: AmendmentCollector,
    root: unknown,
    reads: () => StaticReads,
  ): ViewPlaces | undefined {
    if (buffers.isEmpty) return undefined;
    const { changes, readsBuffers, readsOutsideViews, usesAtomics, imports } = this.#effects(root);
    if (usesAtomics) for (const view of buffers.acrossThreads()) untransferable.addSharedMemory(view);
    const couldNotice = changes || readsBuffers || imports;
    const places =
      couldNotice && !this.#options.viewPlaces ? buffers.places(readsOutsideViews ? reads() : undefined) : undefined;
    return places?.size ? places : undefined;
  }

  slot(value: unknown, name: string, usedBy?: Script): Slot {
    if (isConstant(value)) return { constant: value };
    const node = isObjectOrFunction(value) ? withVariableName(name, () => this.#link(value, usedBy)) : undefined;
    if (node !== undefined) return { node };
    return { data: this.#data.push({ value, name, heldBy: this.#session.detours.current }) - 1 };
  }

  variable(variable: Omit<UsedVariable, 'outer'>, members: Set<string> | undefined, copy: () => Slot): Slot {
    const { name, value, user } = variable;
    if (!isUsersScript(user.script)) return copy();
    const { detours } = this.#session;
    const used = { ...variable, outer: detours.current };
    this.#variables.push(used);
    return detours.within(used, () => {
      const detour = detours.of(used);
      if (!detour) return this.#noteCopy(used, copy());
      if (detour.kind === 'empty') return this.slot(undefined, name);
      if (detour.kind === 'paths')
        return this.slot(detours.paths.cut(used), name.startsWith('__vite_') ? '' : name, user.script);
      const node = detour.kind === 'import' ? { ...detour.node } : this.#remadeNode(detour.maker);
      // A class's parcel is stored with its records, and outlives the value that it could be compared with.
      if (node.kind === 'remade' && !this.#options.rootClass) node.outline = outlineOfRemade(value);
      importedValues.set(node, { value, members });
      return this.node(node);
    });
  }

  #noteCopy(used: UsedVariable, slot: Slot): Slot {
    const { maker, rootClass } = this.#options;
    if ('data' in slot && !rootClass) this.#session.copies.push({ ...used, maker });
    return slot;
  }

  node(node: CodeNode): Slot {
    return { node: this.#nodes.push(node) - 1 };
  }

  fieldOf(holder: object, key: PropertyKey): unknown {
    return this.#copier.fieldOf(holder, key);
  }

  /** Writing data finds functions, whose variables add to the data. */
  #writeData(): void {
    for (; this.#written < this.#data.length; this.#written++) {
      const { value, name, heldBy } = this.#data[this.#written];
      if (this.#collector)
        this.#collector.source = { name, value, isUnlocked: this.#written === 0 && this.#isRootUnlocked };
      this.#session.detours.within(heldBy, () => withVariableName(name, () => this.#writer.write(value)));
      this.#layout.values.push({ name, end: this.#out.length });
    }
  }

  /** Writes amendments for as long as `take` has some. */
  #amend(take: () => Amendment[]): void {
    for (let amendments = take(); amendments.length > 0; amendments = take()) {
      for (const value of amendments) this.#amendments.push(this.#data.push({ value, name: '' }) - 1);
      this.#writeData();
    }
  }

  #dryRun(value: unknown, isKnown?: BuildOptions['isKnown']): DryRun {
    const { classes, detours, makers } = this.#session;
    const session = {
      handles: new Set<object>(),
      classes: new Map(classes),
      detours,
      makers: new Map(makers),
      travelling: [],
      copies: [],
      isDryRun: true,
    };
    const builder = new ParcelBuilder(session, { isKnown });
    try {
      builder.slot(value, '');
      builder.#writeData();
      return {
        ok: true,
        nodes: builder.#nodes,
        hasState: builder.#isChangeable() || builder.#nodes.some(readsLazyState),
        size: builder.#out.length,
      };
    } catch (error) {
      return { ok: false, problem: problemOf(error) };
    }
  }

  /** `undefined` if no dry run is needed: `value` is already in the parcel, or is a primitive other than a symbol. */
  #dryRunOfAdding(value: unknown): DryRun | undefined {
    const isKnown = (part: object): boolean => this.#numbers.has(part) || this.#writer.hasWritten(part);
    const isFine = isObjectOrFunction(value) ? isKnown(value) : typeof value !== 'symbol';
    return isFine ? undefined : remember(this.#dryRuns, value, () => this.#dryRun(value, isKnown));
  }

  #isChangeable(): boolean {
    const holdsState = (node: CodeNode): boolean =>
      node.kind === 'remade'
        ? node.isPerTask
        : node.kind === 'function' && node.moduleState.length + node.properties.length > 0;
    return this.#writer.sawObject || this.#nodes.some(holdsState);
  }

  /** The number of the node that stands for `value`, or `undefined` if it is data. */
  #link(value: object, usedBy?: Script): number | undefined {
    if (this.#options.isKnown?.(value)) return 0;
    const replaced = findReplacedByJest(value);
    if (replaced) return this.#number(value, () => replaced);
    if (isMock(value)) throw new Mocked();
    if (typeof value === 'function') return this.#functionNode(value, false, usedBy);
    if (types.isProxy(value)) return undefined;
    // Such a map gets its own entry in the data, so that `instantiate` can find it however deeply it is nested.
    if (needsLookUpByValue(value)) remember(this.#valueMaps, value, () => this.#data.push({ value, name: '' }) - 1);
    if (isHandle(value)) {
      this.#session.handles.add(value);
      return this.#number(value, () => value[HANDLE]);
    }
    const global = Object.hasOwn(value, Symbol.toStringTag) || value === process.env ? findGlobal(value) : undefined;
    return global && this.#number(value, () => global);
  }

  /** The number is taken first, so that functions may refer to each other. */
  #number(value: object, describe: () => CodeNode): number {
    const known = this.#numbers.get(value);
    if (known !== undefined) return known;
    const number = this.#nodes.length++;
    this.#numbers.set(value, number);
    this.#nodes[number] = describe();
    return number;
  }

  #functionNode(fn: AnyFunction, isClass: boolean, usedBy?: Script): number {
    return this.#number(fn, () => {
      if (fn === this.#options.maker?.fn) return this.#describe(this.#options.maker);
      const { bound, location, scopes } = internalsOf(fn);
      if (bound) {
        // Node binds some of its own, such as `console.log`.
        const builtIn = isBuiltIn(bound.target) && findBuiltIn(fn);
        if (builtIn) return builtIn;
        const { name } = fn;
        this.#collector?.addBound(fn, bound.target, bound.values.length - 1);
        return { kind: 'bound', target: this.slot(bound.target, ''), values: this.slot(bound.values, name) };
      }
      const script = location && scriptOf(location.scriptId);
      if (!location || !script || script.url.startsWith('node:')) return builtInNode(fn);

      const type = isClass || fn === this.#options.rootClass || looksLikeClass(fn) ? fn : undefined;
      const parcel = type && withPackageName(script, () => this.#classParcel(type));
      // A class with state is part of each task's copy, and shares its objects with the functions beside it.
      if (parcel && !parcel.changeable) return { kind: 'class', parcel };
      // A function from the same script as its caller is copied, not imported, so that both see the same variables.
      const inspected = { fn, script, position: location, scopes };
      const imported = usedBy === script ? undefined : this.#importOf(inspected);
      const identity = type && identityOf(type, imported?.path[0]);
      if (imported) importedValues.set(imported, { value: fn });
      const node = imported ?? withPackageName(script, () => this.#describe(inspected));
      return Object.assign(node, { identity }, parcel && { parcel });
    });
  }

  #importOf(inspected: InspectedFunction): ImportNode | undefined {
    const { fn, script, position, scopes } = inspected;
    const underRunner = this.importsModules ? importOfRunnersFunction(inspected) : undefined;
    return underRunner ?? importOfFunction(fn, script, position, scopes);
  }

  #describe(inspected: InspectedFunction): FunctionNode {
    this.copied.set(inspected.fn, inspected);
    this.#session.travelling.push(inspected);
    this.#collector?.addFunction(inspected.fn);
    return describeFunction(inspected, this);
  }

  #remadeNode(maker: Maker): RemadeNode {
    const { makers, copies } = this.#session;
    if (!makers.has(maker)) {
      makers.set(maker, undefined);
      makers.set(maker, new ParcelBuilder(this.#session, { maker }).build(maker.fn));
    }
    const parcel = makers.get(maker);
    if (parcel) return remadeNode(maker, parcel, copies);
    throw Object.assign(new Unencodable('a value that cannot be copied, and is needed to make itself'), {
      path: maker.name,
    });
  }

  #classParcel(type: Class): Parcel | undefined {
    const { classes } = this.#session;
    if (!classes.has(type)) {
      classes.set(type, undefined);
      classes.set(type, new ParcelBuilder(this.#session, { rootClass: type }).build(type));
    }
    return classes.get(type);
  }
}

function isBuiltIn(fn: object): boolean {
  const { location } = internalsOf(fn);
  return !location || scriptOf(location.scriptId).url.startsWith('node:');
}

function findBuiltIn(fn: object): CodeNode | undefined {
  return findGlobal(fn) ?? findInNodeModules(fn);
}

function builtInNode(fn: object): CodeNode {
  const node = findBuiltIn(fn);
  if (node) return node;
  throw new Unencodable(
    'a built-in function with no source',
    'Call it by its imported name or from a constant, as in (x) => f(x), or make it inside the function.',
  );
}

function looksLikeClass(fn: AnyFunction): boolean {
  const { name, prototype } = fn;
  if (!prototype || prototype.constructor !== fn) return false;
  return /^[A-Z]/.test(name) || Reflect.ownKeys(prototype).length > 1 || /^class\b/.test(sourceOf(fn));
}
