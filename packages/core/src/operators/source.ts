// Operators that have no parent.
import type { Import, Receipt } from '../contracts/checkpointer.js';
import { isSavedPart } from '../formats/saved-parts.js';
import type { FileInput } from '../sources/file-input.js';
import type { FormatReference } from '../sources/format-reference.js';
import type { SourceInput } from '../sources/source-input.js';
import { digestOf } from '../support/digest.js';
import { shareStart } from '../support/shares.js';
import { asMany } from './demand.js';
import type { Descriptor, SourceFieldRole, WithFunction } from './descriptor.js';
import { narrow } from './layout.js';

/** The records of one partition of `parallelize`. */
export interface Slice {
  /** Executors fetch the block by this id. */
  resource: { id: string; payload: Uint8Array };
  /** For records that were encoded again in smaller batches: `digestOfSlice` of their first encoding, for fingerprints of version 1. */
  digest?: string;
}

export interface SourceOperators {
  /** An empty partition has no slice. */
  parallelize: { slices: (Slice | undefined)[] };
  range: { start: number; step: number; count: number };
  files: FormatReference & {
    input: FileInput;
    formatName: string;
    /** The settings of the format and of the reader that can change the records. Stored fingerprints have this name. */
    format: { reportsBadRecords: true | undefined; withPath?: true; [setting: string]: unknown };
  };
  source: WithFunction & { name: string; input: SourceInput };
  checkpoint: { checkpointer: string; location: string; receipts: Receipt[]; imports?: Import[]; hashed: boolean };
  /** Stands where a local checkpoint's lineage was. It cannot compute anything. */
  truncated: { hashed: boolean };
}

/** What one partition of a source holds. */
export interface PartitionIdentity {
  content: (string | number)[];
  /** Blocks whose records count. */
  blocks?: Uint8Array[];
  /** What the classes of its records import, where no block shows that. */
  imports?: Import[];
  /** Why nobody can tell what it holds, if so. Nothing is then reused. */
  doubt?: string;
}

/** Whether the user's code, or a package that it calls, may read this member of a file that it is handed. */
export type MayRead = (member: 'path' | 'version') => boolean;

export interface SourceDescriptor<Fields> extends Descriptor<Fields, SourceFieldRole> {
  identify(operator: Fields, partition: number, partitions: number, mayRead: MayRead): PartitionIdentity;
}

const SOURCE = {
  inputs: () => [],
  readsParentsTogether: false,
  demandOnInput: asMany,
  prerequisite: 'none',
  dependsOn: 'input',
} as const;

export const SOURCE_OPERATORS: { [Kind in keyof SourceOperators]: SourceDescriptor<SourceOperators[Kind]> } = {
  parallelize: {
    ...SOURCE,
    className: 'ParallelCollectionRDD',
    layout: ({ slices }) => narrow([], slices.length),
    fields: { slices: 'input' },
    identify: ({ slices }, partition) => ({
      content: [],
      blocks: slices[partition] && [slices[partition].resource.payload],
    }),
  },

  range: {
    ...SOURCE,
    className: 'ParallelCollectionRDD',
    layout: (_, __, wanted = 1) => narrow([], wanted),
    fields: { start: 'setting', step: 'setting', count: 'input' },
    identify: ({ count }, partition, partitions) => ({
      content: [partition, partition + 1].map((share) => shareStart(count, partitions, share)),
    }),
  },

  files: {
    ...SOURCE,
    className: 'FileRDD',
    layout: ({ input }) => narrow([], input.countPartitions()),
    prerequisite: 'scan',
    // The settings of `builtIn` that count are in `format`.
    fields: { input: 'input', formatName: 'variant', format: 'setting', code: 'function', builtIn: 'ignored' },
    identify(operator, partition, _, mayRead) {
      const { input, formatName } = operator;
      const split = input.partitions[partition];
      const { file, start, end, detailed, folderFields } = split;
      const digest = input.digests.of(split);
      if (digest === undefined) return { content: [], doubt: `${file.path} could not be read as it was listed` };
      const isOurs = 'builtIn' in operator;
      const reachesRecords = (member: 'path' | 'version'): boolean =>
        isOurs
          ? formatName === 'wholeText' && member === 'path'
          : (input.membersRead()?.includes(member) ?? mayRead(member));
      const members = [
        operator.format.withPath || reachesRecords('path') ? file.path : '',
        reachesRecords('version') ? file.version : '',
      ];
      // Our formats for CSV and JSON take a hint from these, and a user's may be built on them.
      const hints = isOurs && formatName === 'text' ? [] : [isSavedPart(file.path), /\.json(\.gz)?$/i.test(file.path)];
      // Our own formats give the same records for a split, wherever the other splits are.
      const others = isOurs ? '' : (input.digestOfScannedSplits(file) ?? '');
      const fromFolders = folderFields.length > 0 ? [JSON.stringify(folderFields)] : [];
      return {
        content: [digest, start, end, ...members, hints.join(), others, ...fromFolders],
        blocks: detailed && [detailed],
      };
    },
  },

  source: {
    ...SOURCE,
    className: 'SourceRDD',
    layout: ({ input }) => narrow([], input.countPartitions()),
    // The name counts, since it may be all that tells apart two sources that read through `perExecutor` values.
    fields: { name: 'setting', input: 'input', code: 'function' },
    identify({ input }, partition) {
      const { value, version } = input.partitions[partition];
      return version
        ? { content: [], blocks: [value, version] }
        : { content: [], doubt: `the source "${input.name}" gives no version` };
    },
  },

  checkpoint: {
    ...SOURCE,
    className: 'ReliableCheckpointRDD',
    layout: ({ hashed }, _, wanted = Number.NaN) => narrow([], wanted, hashed),
    fields: { checkpointer: 'ignored', location: 'ignored', receipts: 'input', imports: 'input', hashed: 'ignored' },
    identify: ({ receipts, imports }, partition) => ({
      content: [receipts[partition].size, receipts[partition].checksum],
      imports,
      doubt: imports ? undefined : 'it is made from a checkpoint whose classes are unknown',
    }),
  },

  truncated: {
    ...SOURCE,
    className: 'LocalCheckpointRDD',
    layout: ({ hashed }, _, wanted = 0) => narrow([], wanted, hashed),
    fields: { hashed: 'ignored' },
    identify: () => ({ content: [], doubt: 'it is made from a localCheckpoint()' }),
  },
};

export function digestOfSlice(block: Uint8Array | ''): string {
  return digestOf('parallelize', block);
}
