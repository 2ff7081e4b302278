// A compressed block is a preamble and frames, each compressed alone. docs/stored-formats.md has the bytes.
import { crc32 } from 'node:zlib';
import type { Input } from '../input.js';
import { damaged, hasPreamble, preambleOf } from '../preamble.js';
import { type Codec, loadCodec } from './codecs.js';

const PREAMBLE = preambleOf('compressed');
/** A frame's kind is its index here. */
const KINDS = ['end', 'plain', 'lz4', 'gzip'] as const;
/** The kind and two lengths. The checksum follows. */
const FIELD_BYTES = 9;
const HEAD_BYTES = FIELD_BYTES + 4;
/** No reader allocates more for a frame, whatever its head says. */
const MAX_FRAME_BYTES = 1024 * 1024;
const NOTHING = Buffer.alloc(0);

export async function* compressBlock(input: Input, codec: Codec): AsyncGenerator<Uint8Array> {
  let checksum = 0;
  const headOf = (kind: (typeof KINDS)[number], payload: Buffer, length: number): Buffer => {
    const head = Buffer.alloc(HEAD_BYTES);
    head[0] = KINDS.indexOf(kind);
    head.writeUInt32LE(payload.length, 1);
    head.writeUInt32LE(length, 5);
    checksum = checksumAfter(checksum, head, payload);
    head.writeUInt32LE(checksum, FIELD_BYTES);
    return head;
  };

  yield Buffer.from(PREAMBLE);
  for (let plain = await input.take(codec.frameBytes); plain.length > 0; plain = await input.take(codec.frameBytes)) {
    const packed = codec.compress(plain);
    const isSmaller = packed.length < plain.length;
    const payload = isSmaller ? packed : plain;
    yield headOf(isSmaller ? codec.name : 'plain', payload, plain.length);
    yield payload;
  }
  yield headOf('end', NOTHING, 0);
}

/** A block that was stored without the layer passes through. */
export async function* expandBlock(input: Input, key: string): AsyncGenerator<Uint8Array> {
  const start = await input.take(PREAMBLE.length);
  if (hasPreamble('compressed', key, start)) return yield* expandFrames(input, key);
  if (start.length > 0) yield start;
  yield* input.rest();
}

async function* expandFrames(input: Input, key: string): AsyncGenerator<Uint8Array> {
  const fail = (why: string): Error => damaged('compressed', key, why);
  const takeAll = async (length: number): Promise<Buffer> => {
    const bytes = await input.take(length);
    if (bytes.length < length) throw fail('it is cut short');
    return bytes;
  };

  for (let checksum = 0; ; ) {
    const head = await takeAll(HEAD_BYTES);
    const [kind, storedLength, length] = [KINDS.at(head[0]), head.readUInt32LE(1), head.readUInt32LE(5)];
    if (!kind || storedLength > length || length > MAX_FRAME_BYTES) throw fail('a frame has an invalid header');
    const payload = await takeAll(storedLength);
    checksum = checksumAfter(checksum, head, payload);
    if (checksum !== head.readUInt32LE(FIELD_BYTES)) throw fail('a frame fails its checksum');
    if (kind === 'end') break;
    const plain = kind === 'plain' ? payload : expandIfWhole(await loadCodec(kind), payload, length);
    if (plain?.length !== length) throw fail('a frame does not expand to its length');
    yield plain;
  }
  if ((await input.take(1)).length > 0) throw fail('it goes on after its end');
}

function expandIfWhole(codec: Codec, payload: Buffer, length: number): Buffer | undefined {
  try {
    return codec.expand(payload, length);
  } catch {
    return undefined;
  }
}

/** It runs on from frame to frame, so it also shows one that is missing, repeated or moved. */
function checksumAfter(before: number, head: Buffer, payload: Buffer): number {
  const checksum = crc32(head.subarray(0, FIELD_BYTES), before);
  // zlib starts its sum afresh when it is given no buffer, which an empty one may amount to.
  return payload.length > 0 ? crc32(payload, checksum) : checksum;
}
