// While a parcel is written, collects what each copied object and function lacks, such as its getters or being
// frozen. The builder then takes these amendments and adds them to the parcel.

import type { AnyFunction, Fields } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import { type Copier, isUniqueSymbol, type ProxyParts, type ViewPlace } from '../codec/value-format.js';
import { lazy, remember } from '../support/remember.js';
import { AmendmentFilter } from './amendment-filter.js';
import { type Amendment, type Lock, type Owner, objectOf, type Parent } from './amendments.js';
import type { DryRuns } from './dry-run.js';
import type { Effects } from './effects.js';
import { type GetterCopy, Getters } from './getters.js';
import { isModuleObject } from './imported-values.js';
import { internalsOfProxy } from './inspector.js';
import {
  findPartsOfBound,
  findPartsOfData,
  findPartsOfFunction,
  type Matters,
  type PartsSink,
} from './missing-parts.js';
import { keysBesideElements } from './own-keys.js';
import { privateStateOf } from './private-state.js';
import { answersAnyKey, needsItsHandler } from './proxies.js';
import { SharedBuffers, type ViewPlaces } from './shared-buffers.js';
import type { StaticReads } from './static-reads.js';
import { UnreferencedFields } from './unreferenced-fields.js';
import { UntransferableParts } from './untransferable-parts.js';

interface Pending {
  amendment: Amendment;
  matters: Matters;
  source: Source;
}

/** A variable whose value is being copied. */
interface Source {
  name: string;
  value: unknown;
  /** Whether its copy stays writable even if the original is frozen or sealed. */
  isUnlocked?: boolean;
}

const WRITE_ONLY: GetterCopy = { snapshot: { value: undefined }, matters: 'changes' };

/** Whether imported code may be given the object, and so do anything with it. */
function isPassedOn({ amendment, source }: Pending, effects: () => Effects, reads: () => StaticReads): boolean {
  return effects().imports && [amendment.of, source.value].some((value) => reads().pathTo(value));
}

export class AmendmentCollector implements Copier, PartsSink {
  source: Source = { name: '', value: undefined };
  readonly buffers = new SharedBuffers();
  readonly untransferable = new UntransferableParts();
  readonly #dryRuns: DryRuns;
  readonly #getters: Getters;
  readonly #filter: AmendmentFilter;
  readonly #viewPlaces: ViewPlaces | undefined;
  readonly #snapshots = new Map<object, Map<PropertyKey, unknown>>();
  readonly #pending: Pending[] = [];
  readonly #unreferenced: UnreferencedFields;
  readonly #code: (() => string) | undefined;
  #isAmending = false;

  /** `code` gives the source of the parcel's functions. Pass it only if no other code will read the copy. */
  constructor(dryRuns: DryRuns, viewPlaces?: ViewPlaces, code?: () => string) {
    this.#unreferenced = new UnreferencedFields(dryRuns);
    this.#code = code;
    this.#dryRuns = dryRuns;
    this.#getters = new Getters(dryRuns);
    this.#filter = new AmendmentFilter(dryRuns, this.#getters, this.untransferable);
    this.#viewPlaces = viewPlaces;
  }

  addData(value: object): void {
    if (isModuleObject(value) || typesInUse().of(value)) return;
    this.buffers.add(value);
    let keys = keysBesideElements(value);
    if (this.#getters.callLazy(value, keys)) keys = keysBesideElements(value);
    findPartsOfData(value, keys, this);
    const state = privateStateOf(value, keys);
    if (state) this.untransferable.addPrivateState(value, this.source.name, state);
  }

  addFunction(fn: AnyFunction): void {
    findPartsOfFunction(fn, this);
  }

  addBound(fn: AnyFunction, target: AnyFunction, boundCount: number): void {
    findPartsOfBound(fn, target, boundCount, this);
  }

  /** The amendments that the parcel's code so far could notice. They may add functions, so call until none are left. */
  takeSignificant(effects: () => Effects, reads: () => StaticReads): Amendment[] {
    const isSignificant = (pending: Pending): boolean => {
      const { matters } = pending;
      if (matters === 'always' || matters === 'never') return matters === 'always';
      return effects()[matters] || (matters === 'changes' && isPassedOn(pending, effects, reads));
    };
    return this.#filterAll(this.#take(isSignificant, effects, reads), true);
  }

  /** The other amendments, which only code outside the parcel could notice. */
  takeRemaining(effects: () => Effects, reads: () => StaticReads): Amendment[] {
    return this.#filterAll(
      this.#take(() => true, effects, reads),
      false,
    );
  }

  /** Leaves out the large non-enumerable fields that no function has mentioned. */
  refuseUnreferenced(): void {
    if (!this.#code) return;
    for (const { amendment, source } of this.#pending.splice(0))
      if (amendment.kind === 'field')
        this.untransferable.addField(amendment, source.name, 'a large hidden field that no function names');
  }

  fieldOf(holder: object, key: PropertyKey): unknown {
    const snapshots = this.#snapshots.size > 0 ? this.#snapshots.get(holder) : undefined;
    return snapshots?.has(key) ? snapshots.get(key) : (holder as Fields)[key];
  }

  partsOfProxy(proxy: object): ProxyParts | undefined {
    if (!needsItsHandler(proxy)) return undefined;
    const run = this.#dryRuns.copy(proxy);
    if (run.ok) return internalsOfProxy(proxy);
    if (answersAnyKey(proxy)) this.untransferable.addProxy(proxy, this.source.name, run.problem);
    return undefined;
  }

  placeOfView(view: ArrayBufferView): ViewPlace | undefined {
    return this.#viewPlaces?.get(view);
  }

  field(owner: Owner, key: PropertyKey, field: PropertyDescriptor, matters: Matters): void {
    if (isUniqueSymbol(key)) this.untransferable.addSymbol(key);
    else if (!this.source.isUnlocked || matters !== 'seesLocks')
      this.#add({ kind: 'field', ...owner, key, field }, matters);
  }

  accessor(owner: Owner, key: PropertyKey, field: PropertyDescriptor): void {
    const holder = objectOf(owner);
    const isInherited = typeof owner.of === 'function';
    let { snapshot, matters } = field.get ? this.#getters.copyOf(holder, field.get, isInherited) : WRITE_ONLY;
    // The dry run that let this holder in called no getter, so the getter's value has not been checked yet.
    if (snapshot && this.#isAmending && this.#dryRuns.problemWith(snapshot.value))
      [snapshot, matters] = [undefined, 'always'];
    remember(this.#snapshots, holder, () => new Map()).set(key, snapshot?.value);
    if (field.set) matters ??= 'changes';
    // Keep only the snapshot: the copy lacks fields keyed by unique symbols, and the getter might read one.
    if (snapshot && !field.set && Object.getOwnPropertySymbols(holder).some(isUniqueSymbol)) return;
    // A lazy getter may just have replaced itself with a plain field.
    const isStillThere = Object.getOwnPropertyDescriptor(holder, key)?.get === field.get;
    if (matters && isStillThere)
      this.#add({ kind: 'field', ...owner, key, field, hasSnapshot: snapshot !== undefined }, matters);
  }

  inherit(owner: Owner, from: Parent, matters: Matters): void {
    this.#add({ kind: 'inherit', ...owner, from }, matters);
  }

  lock(owner: Owner, lock: Lock): void {
    if (!this.source.isUnlocked) this.#add({ kind: 'lock', ...owner, lock }, 'seesLocks');
  }

  #add(amendment: Amendment, matters: Matters): void {
    const { of } = amendment;
    this.#pending.push({
      amendment,
      matters,
      source: typeof of === 'function' ? { name: of.name, value: of } : this.source,
    });
  }

  #take(isWanted: (pending: Pending) => boolean, effects: () => Effects, reads: () => StaticReads): Pending[] {
    const code = this.#code && lazy(this.#code);
    const waits = (pending: Pending): boolean =>
      code !== undefined &&
      this.#unreferenced.isTooLarge(pending.amendment, code) &&
      !isPassedOn(pending, effects, reads);
    const taken: Pending[] = [];
    for (const pending of this.#pending.splice(0))
      (isWanted(pending) && !waits(pending) ? taken : this.#pending).push(pending);
    return taken;
  }

  #filterAll(all: Pending[], isSignificant: boolean): Amendment[] {
    this.#isAmending = true;
    return all.flatMap(({ amendment, source }) => this.#filter.apply(amendment, source.name, isSignificant) ?? []);
  }
}
