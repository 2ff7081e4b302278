import { type Captured, type CaptureOptions, capture } from '../closures/capture.js';
import { IdentityCheck } from '../closures/identity/identity-check.js';
import { variablesChangedInVain } from '../closures/lost-changes.js';
import { HANDLE, type HandleNode, isHandle, type Parcel } from '../closures/parcel.js';
import { recordUseOf } from '../closures/record-use.js';
import { MAKE_IT } from '../closures/remedies.js';
import { type Original, parcelFor } from '../closures/shared/originals.js';
import { sourceOf } from '../closures/syntax.js';
import type { AnyFunction } from '../codec/objects.js';
import type { RecordTypes } from '../codec/record-types.js';
import { withTypes } from '../codec/types-in-use.js';
import type { RecordUse } from '../columns/reads.js';
import type { Backends } from '../protocol/backends.js';
import { AfterglowError, internalError } from '../support/errors.js';
import { formatSize } from '../support/size.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import { type Shared, Sharing } from './sharing.js';
import type { Warn } from './warnings.js';

const LARGE_CAPTURE_BYTES = 8 * 1024 * 1024;
const MAX_CAPTURE_BYTES = 256 * 1024 * 1024;

/** Across contexts, so that a handle from one is never taken for another's. */
let lastId = 0;

/** Something that executors fetch by id. It is freed everywhere once nothing on the driver refers to it. */
export interface Resource {
  id: string;
  /** `undefined` once a broadcast has been destroyed. */
  payload: Parcel | Uint8Array | undefined;
  /** The broadcasts and the like that the parcel uses. */
  handles: object[];
  /** With `closures: 'shared'`: what the parcel stands for. */
  original?: Original;
}

export interface PackedReader {
  resource: Resource;
  use: RecordUse;
}

export interface CatalogSettings {
  sharesClosures: boolean;
  hasSetup: boolean;
  types: RecordTypes;
}

/** What executors may fetch from the driver. */
export class Catalog {
  readonly types: RecordTypes;
  readonly #resources: WeakValueMap<string, Resource>;
  readonly #ofHandles = new WeakMap<object, Resource>();
  readonly #handles = new WeakValueMap<string, object>();
  readonly #identityCheck = new IdentityCheck();
  readonly #warn: Warn;
  readonly #importsModules: boolean;
  /** Set if functions run as they are, uncopied. */
  readonly #sharing: Sharing | undefined;
  #sharedBackends: Shared | undefined;

  constructor(onCollected: (ids: string[]) => void, warn: Warn, { sharesClosures, types, hasSetup }: CatalogSettings) {
    this.#importsModules = hasSetup || types.all.length > 0;
    this.types = types;
    const collected: string[] = [];
    this.#resources = new WeakValueMap((id) => {
      if (collected.push(id) === 1) queueMicrotask(() => onCollected(collected.splice(0)));
    });
    this.#warn = warn;
    const valueOfHandle = (handle: object): unknown => this.#ofHandles.get(handle)?.original?.value;
    this.#sharing = sharesClosures ? new Sharing(valueOfHandle) : undefined;
  }

  /** `undefined` if it is gone. */
  parcel(id: string): Parcel | undefined {
    const payload = this.#resources.get(id)?.payload;
    return ArrayBuffer.isView(payload) ? undefined : payload;
  }

  bytes(id: string): Uint8Array {
    const payload = this.#resources.get(id)?.payload;
    if (ArrayBuffer.isView(payload)) return payload;
    throw internalError('the driver no longer has records that a task needs');
  }

  handle(id: string): object | undefined {
    return this.#handles.get(id);
  }

  /** Copies a function, or other values, as they are now. Equal copies are one resource. */
  pack(value: unknown, role: string, remedy?: string): Resource {
    return this.#sharing ? this.#share(this.#sharing, value, role) : this.#pack(value, role, remedy).resource;
  }

  /** An executor gets these as it starts, and not by id. */
  packBackends(backends: Backends): Parcel {
    const role = 'the backends given to createContext';
    if (!this.#sharing)
      return capture(backends, role, { remedy: MAKE_IT.inBackend, importsModules: this.#importsModules }).parcel;
    this.#sharedBackends = this.#sharing.share(backends, role);
    return this.#sharedBackends.parcel;
  }

  /** Like `pack`, for a `value` that is or holds `fn`, which will be given records as its argument at `position`. */
  packReader(value: unknown, role: string, fn: AnyFunction, position: number, returnsIterable = false): PackedReader {
    if (this.#sharing) {
      const resource = this.#share(this.#sharing, value, role, returnsIterable);
      return { resource, use: { reads: 'whole', reason: "is run with closures: 'shared'" } };
    }
    const { resource, parcel, copied } = this.#pack(value, role);
    const mayReplaceHelpers = parcel.nodes.some((node) => node.kind === 'function' && node.moduleState.length > 0);
    const use = recordUseOf(fn, position, mayReplaceHelpers ? new Map() : copied);
    return { resource, use: copied.has(fn) ? use : { ...use, source: sourceOf(fn) } };
  }

  #pack(value: unknown, role: string, remedy?: string): Pick<Captured, 'parcel' | 'copied'> & { resource: Resource } {
    const { parcel, handles, copied } = this.#capture(value, role, { isRootWritable: true, remedy });
    if (parcel.data.length > LARGE_CAPTURE_BYTES) {
      const message = `The variables used by ${role} come to ${formatSize(parcel.data.length)}, and each task gets a copy. Share them with sc.broadcast().`;
      if (parcel.data.length > MAX_CAPTURE_BYTES) throw new AfterglowError('LIMIT_EXCEEDED', message);
      this.#warn({ code: 'LARGE_CAPTURE', message, topic: `large/${role}` });
    }
    for (const { place, message } of this.#identityCheck.findings(value, copied))
      this.#warn({ code: 'IDENTITY_COMPARED', message, topic: `identity/${place}` });
    for (const name of variablesChangedInVain(value, copied)) {
      const message = `The variable "${name}" is changed by ${role}, but each task changes only its own copy, so yours stays as it is. Get results back with an action such as collect() or countByValue(), or with sc.accumulator().`;
      this.#warn({ code: 'CHANGE_LOST', message, topic: `lost/${role}/${name}` });
    }
    const resource = this.#resources.get(parcel.digest) ?? this.#keep({ id: parcel.digest, payload: parcel, handles });
    return { resource, parcel, copied };
  }

  #share(sharing: Sharing, value: unknown, role: string, returnsIterable = false): Resource {
    const { original, parcel, handles } = sharing.share(value, role, returnsIterable);
    this.#checkHandles(handles, role);
    return this.#keep({ id: parcel.digest, payload: parcel, handles: [], original });
  }

  addBytes(bytes: Uint8Array): Resource & { payload: Uint8Array } {
    return this.#keep({ id: `bytes-${++lastId}`, payload: bytes, handles: [] });
  }

  /** Makes `handle` travel by reference. Its executors' side is made from `value`. */
  addHandle(handle: object, type: HandleNode['type'], value: unknown, role: string): Resource {
    const node: HandleNode = { kind: 'handle', type, id: `${type}-${++lastId}` };
    const original = this.#sharing?.shareHandle(node, value);
    const { parcel, handles } = original
      ? { parcel: parcelFor(original), handles: [] }
      : this.#capture(value, role, { remedy: type === 'broadcast' ? MAKE_IT.inBroadcast : MAKE_IT.beforeTasks });
    const resource = this.#keep({ id: node.id, payload: parcel, handles, original });
    Object.defineProperty(handle, HANDLE, { value: node });
    this.#ofHandles.set(handle, resource);
    this.#handles.set(node.id, handle);
    return resource;
  }

  #capture(
    value: unknown,
    role: string,
    options?: CaptureOptions,
  ): Pick<Captured, 'parcel' | 'copied'> & { handles: object[] } {
    const { parcel, handles, copied, warnings } = withTypes(this.types, () =>
      capture(value, role, { ...options, importsModules: this.#importsModules }),
    );
    this.#checkHandles(handles, role);
    for (const warning of warnings) this.#warn(warning);
    return { parcel, handles: [...handles], copied };
  }

  #checkHandles(handles: Set<object>, role: string): void {
    for (const handle of handles) {
      if (this.#ofHandles.has(handle) || !isHandle(handle)) continue;
      const { type } = handle[HANDLE];
      throw new AfterglowError(
        'NOT_TRANSFERABLE',
        `Cannot send ${role}: it uses ${type === 'accumulator' ? 'an' : 'a'} ${type} of another context. Create it with the context that runs this job.`,
      );
    }
  }

  #keep<R extends Resource>(resource: R): R {
    this.#resources.set(resource.id, resource);
    return resource;
  }
}
