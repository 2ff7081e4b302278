// In every version, a layer's block starts with its mark, the version, and a checksum of both.
import { crc32 } from 'node:zlib';
import { AfterglowError } from '@afterglow/core/backend';
import { LAYER_MARKS } from '@afterglow/core/internal';

type Layer = keyof typeof LAYER_MARKS;

const VERSIONS: Record<Layer, number> = { compressed: 1, encrypted: 1 };

export function preambleOf(layer: Layer, version = VERSIONS[layer]): Buffer {
  const { length } = LAYER_MARKS[layer];
  const bytes = Buffer.alloc(length + 6);
  bytes.write(LAYER_MARKS[layer]);
  bytes.writeUInt16LE(version, length);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, length + 2)), length + 2);
  return bytes;
}

/**
 * Whether the block that begins with `start` is this layer's. Throws if it is, but cannot be read. Either the mark or
 * the checksum shows whose it is, so damage to one of them does not make it pass for a plain block.
 */
export function hasPreamble(layer: Layer, key: string, start: Buffer): boolean {
  const mark = LAYER_MARKS[layer];
  const hasMark = start.length > 0 && mark.startsWith(start.toString('latin1', 0, mark.length));
  if (start.length < mark.length + 6) {
    if (hasMark) throw damaged(layer, key, 'it is cut short');
    return false;
  }
  const version = start.readUInt16LE(mark.length);
  const hasChecksum = preambleOf(layer, version).readUInt32LE(mark.length + 2) === start.readUInt32LE(mark.length + 2);
  if (!hasMark && !hasChecksum) return false;
  if (!hasMark || !hasChecksum || version === 0) throw damaged(layer, key, 'its header fails its checksum');
  if (version <= VERSIONS[layer]) return true;
  throw new AfterglowError(
    'FORMAT_UNSUPPORTED',
    `The ${layer} block "${key}" has format version ${version}, and this Afterglow reads version ${VERSIONS[layer]}. ` +
      'Upgrade Afterglow to use it.',
  );
}

export function damaged(layer: Layer, key: string, why: string): AfterglowError {
  return new AfterglowError(
    'BLOCK_DAMAGED',
    `The ${layer} block "${key}" is damaged: ${why}. Check that no other program changes this store.`,
  );
}
