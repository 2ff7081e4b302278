import { type Captured, type CaptureOptions, capture } from '../closures/capture.js';
import { IdentityCheck } from '../closures/identity/identity-check.js';
import { HANDLE, type HandleNode, isHandle, type Parcel } from '../closures/parcel.js';
import { recordUseOf } from '../closures/record-use.js';
import { sourceOf } from '../closures/syntax.js';
import type { AnyFunction } from '../codec/objects.js';
import type { RecordTypes } from '../codec/record-types.js';
import { withTypes } from '../codec/types-in-use.js';
import type { RecordUse } from '../columns/reads.js';
import { AfterglowError, internalError } from '../support/errors.js';
import { formatSize } from '../support/size.js';
import { WeakValueMap } from '../support/weak-value-map.js';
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
}

export interface PackedReader {
  resource: Resource;
  use: RecordUse;
}

/** What executors may fetch from the driver. */
export class Catalog {
  readonly types: RecordTypes;
  readonly #resources: WeakValueMap<string, Resource>;
  readonly #ofHandles = new WeakMap<object, Resource>();
  readonly #handles = new WeakValueMap<string, object>();
  readonly #identityCheck = new IdentityCheck();
  readonly #warn: Warn;

  constructor(onCollected: (ids: string[]) => void, warn: Warn, _sharesClosures: boolean, types: RecordTypes) {
    this.types = types;
    const collected: string[] = [];
    this.#resources = new WeakValueMap((id) => {
      if (collected.push(id) === 1) queueMicrotask(() => onCollected(collected.splice(0)));
    });
    this.#warn = warn;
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
    return this.#pack(value, role, remedy).resource;
  }

  /** The same for a `value` that is or holds `fn`, which will be given records as its argument at `position`. */
  packReader(value: unknown, role: string, fn: AnyFunction, position: number): PackedReader {
    const { resource, parcel, copied } = this.#pack(value, role);
    const mayReplaceHelpers = parcel.nodes.some((node) => node.kind === 'function' && node.moduleState.length > 0);
    const use = recordUseOf(fn, position, mayReplaceHelpers ? new Map() : copied);
    return { resource, use: copied.has(fn) ? use : { ...use, source: sourceOf(fn) } };
  }

  #pack(value: unknown, role: string, remedy?: string): Omit<Captured, 'handles'> & { resource: Resource } {
    const { parcel, handles, copied } = this.#capture(value, role, { isRootWritable: true, remedy });
    if (parcel.data.length > LARGE_CAPTURE_BYTES) {
      const message = `The variables used by ${role} come to ${formatSize(parcel.data.length)}, and each task gets a copy. Share them with sc.broadcast().`;
      if (parcel.data.length > MAX_CAPTURE_BYTES) throw new AfterglowError('LIMIT_EXCEEDED', message);
      this.#warn({ code: 'LARGE_CAPTURE', message, topic: `large/${role}` });
    }
    for (const { place, message } of this.#identityCheck.findings(value, copied))
      this.#warn({ code: 'IDENTITY_COMPARED', message, topic: `identity/${place}` });
    const resource = this.#resources.get(parcel.digest) ?? this.#keep({ id: parcel.digest, payload: parcel, handles });
    return { resource, parcel, copied };
  }

  addBytes(bytes: Uint8Array): Resource & { payload: Uint8Array } {
    return this.#keep({ id: `bytes-${++lastId}`, payload: bytes, handles: [] });
  }

  /** Makes `handle` travel by reference. Its executors' side is made from `value`. */
  addHandle(handle: object, type: HandleNode['type'], value: unknown, role: string): Resource {
    const { parcel, handles } = this.#capture(value, role);
    const node: HandleNode = { kind: 'handle', type, id: `${type}-${++lastId}` };
    const resource = this.#keep({ id: node.id, payload: parcel, handles });
    Object.defineProperty(handle, HANDLE, { value: node });
    this.#ofHandles.set(handle, resource);
    this.#handles.set(node.id, handle);
    return resource;
  }

  #capture(value: unknown, role: string, options?: CaptureOptions): Omit<Captured, 'handles'> & { handles: object[] } {
    const { parcel, handles, copied } = withTypes(this.types, () => capture(value, role, options));
    for (const handle of handles) {
      if (this.#ofHandles.has(handle) || !isHandle(handle)) continue;
      const { type } = handle[HANDLE];
      throw new AfterglowError(
        'NOT_TRANSFERABLE',
        `Cannot send ${role}: it uses a ${type} of another context. Make it with this one.`,
      );
    }
    return { parcel, handles: [...handles], copied };
  }

  #keep<R extends Resource>(resource: R): R {
    this.#resources.set(resource.id, resource);
    return resource;
  }
}
