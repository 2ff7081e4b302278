// A block names each type before the first batch that holds it. So a reader that lacks one is told, whichever columns
// it reads, and one whose type has been edited can tell.
import { asBuffer } from './bytes.js';
import { type Frame, FrameKind } from './frames.js';
import type { CheckedType, RecordTypes } from './record-types.js';

export function typeFrame({ name, signature }: CheckedType): Frame {
  return { kind: FrameKind.type, count: 0, payload: Buffer.from(JSON.stringify({ name, signature })) };
}

export function readTypeFrame(payload: Uint8Array): Pick<CheckedType, 'name' | 'signature'> {
  return JSON.parse(asBuffer(payload).toString());
}

/** The frame's type, if it has been edited since. Throws if there is none of that name. */
export function changedType(payload: Uint8Array, types: RecordTypes): CheckedType | undefined {
  const { name, signature } = readTypeFrame(payload);
  const type = types.named(name);
  return type.signature === signature ? undefined : type;
}
