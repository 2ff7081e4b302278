import assert from 'node:assert/strict';
import { inspect, isDeepStrictEqual } from 'node:util';
import type { ByteRange, FileFormat, InputFile } from '@afterglow/core';
import { BlockCodec, capture, messageOf } from '@afterglow/core/internal';
import type { CheckOptions } from '../run.js';
import { copyFrom, newLoader } from '../travel/copy.js';
import { traveller } from '../travel/traveller.js';
import { fileOf, recordsOf, type Sides, splitsOf } from './reader.js';
import { saveParts } from './writer.js';

/** The options of `checkFileFormat` and `testFileFormat`. */
export interface FileFormatCheckOptions extends Pick<CheckOptions, 'timeoutMs'> {
  /** A few records to save and read back. Include awkward ones, such as text that holds the format's separator. */
  records: readonly unknown[];
  /** What reading should give for each of `records`. By default, it should give the records themselves. */
  expected?: readonly unknown[];
  /** The content of a file that holds `records`. A format without `write` needs it. */
  sample?: Uint8Array | string;
}

export type Fixture = ReturnType<typeof makeFixture>;

export function makeFixture(format: FileFormat, { records, expected = records, sample }: FileFormatCheckOptions) {
  const { elsewhere, recall } = traveller(format, 'the format');
  const path = `/testkit/part-00000${format.extension ?? ''}`;

  /** Both sides are copies, so whatever `split` keeps in the format is as out of reach for `read` as it is in a job. */
  async function open() {
    const { parcel } = capture(format, 'the format');
    const sides = sidesOf(await copyFrom(parcel), await copyFrom(parcel));

    /** `what` names the file and how it is cut. */
    async function assertReads(what: string, file: InputFile, wanted = expected, ranges?: ByteRange[]): Promise<void> {
      const read = await splitsOf(sides, file, ranges ?? [{ start: 0, end: file.size }])
        .then((splits) => recordsOf(sides.executor, file, splits))
        .catch((cause) => {
          throw new Error(`${what} could not be read: ${messageOf(cause)}`, { cause });
        });
      assertRecords(what, read, wanted);
    }

    /** The user's sample, or else `records` as the format saves them. */
    const content = async () =>
      sample === undefined ? (await saveParts(sides, [[[...records]]]))[0] : Buffer.from(sample);
    return {
      sides,
      assertReads,
      content,
      file: (bytes: Uint8Array, chunkSize?: number) => fileOf(bytes, path, chunkSize),
    };
  }

  return { format, records: [...records], expected: [...expected], path, open, elsewhere, clear: recall };
}

export function sidesOf(driver: FileFormat, executor: FileFormat): Sides {
  const codec = new BlockCodec(newLoader());
  return { driver, executor, carry: (value) => codec.decodeOne(codec.encode([value])) };
}

export function assertRecords(what: string, read: unknown[], wanted: readonly unknown[]): void {
  assert.ok(read.length === wanted.length, `${what} gave ${read.length} records, not ${wanted.length}.`);
  const at = wanted.findIndex((record, index) => !areAlike(read[index], record));
  if (at >= 0) assert.fail(`${what} gave ${inspect(read[at])} as record ${at}, not ${inspect(wanted[at])}.`);
}

const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true };

/** A copy of a format has copies of the classes that it captured, so their instances can be told only by how they print. */
function areAlike(a: unknown, b: unknown): boolean {
  const printAlike = (customInspect: boolean): boolean =>
    inspect(a, { ...IN_FULL, customInspect }) === inspect(b, { ...IN_FULL, customInspect });
  return isDeepStrictEqual(a, b) || (printAlike(true) && printAlike(false));
}
