import { DefaultDeserializer, serialize } from 'node:v8';

export const encode: (packet: unknown) => Buffer = serialize;

/** Node would make each typed array a view of `bytes`, but a message's buffers are handed over to threads. */
class CopyingDeserializer extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    // @ts-expect-error Documented, but missing from Node's types.
    const view: Uint8Array = super._readHostObject();
    return Buffer.isBuffer(view) ? new Uint8Array(view) : view.slice();
  }
}

export function decode(bytes: Uint8Array): unknown {
  const deserializer = new CopyingDeserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
