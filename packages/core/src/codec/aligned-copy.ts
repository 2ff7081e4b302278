// Making an `ArrayBuffer` costs more than filling a short one, so copies that are soon dropped share a slab.

const SLAB_BYTES = 64 * 1024;

let slab = new ArrayBuffer(0);
let used = 0;

/** A copy that starts at a multiple of eight bytes, as a typed array needs. It keeps its slab alive. */
export function alignedCopy(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const room = Math.ceil(bytes.length / 8) * 8;
  if (room > SLAB_BYTES) return new Uint8Array(bytes);
  if (used + room > slab.byteLength) {
    slab = Buffer.allocUnsafeSlow(SLAB_BYTES).buffer;
    used = 0;
  }
  const copy = new Uint8Array(slab, used, bytes.length);
  copy.set(bytes);
  used += room;
  return copy;
}
