// Operators that have no parent.
import { importsOfClasses } from '../closures/imports-of.js';
import { definitionsIn } from '../codec/frames.js';
import type { Import, Receipt } from '../contracts/checkpointer.js';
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
  /** For records that were encoded again in smaller batches: `digestOfSlice` of their first encoding. */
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
    format: { reportsBadRecords: true | undefined; [setting: string]: unknown };
  };
  source: WithFunction & { name: string; input: SourceInput };
  checkpoint: { checkpointer: string; location: string; receipts: Receipt[]; imports?: Import[]; hashed: boolean };
  /** Stands where a local checkpoint's lineage was. It cannot compute anything. */
  truncated: { hashed: boolean };
}

/** What one partition of a source holds. Where a part is `undefined`, nobody can tell, and nothing is reused. */
export interface PartitionIdentity {
  digest: string | undefined;
  /** What the classes of its records import. */
  imports: Import[] | undefined;
}

export interface SourceDescriptor<Fields> extends Descriptor<Fields, SourceFieldRole> {
  identify(operator: Fields, partition: number, partitions: number): PartitionIdentity;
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
    identify({ slices }, partition) {
      const block = slices[partition]?.resource.payload;
      return { digest: slices[partition]?.digest ?? digestOfSlice(block ?? ''), imports: importsIn(block) };
    },
  },

  range: {
    ...SOURCE,
    className: 'ParallelCollectionRDD',
    layout: (_, __, wanted = 1) => narrow([], wanted),
    fields: { start: 'setting', step: 'setting', count: 'input' },
    identify: ({ count }, partition, partitions) => ({
      digest: digestOf('range', shareStart(count, partitions, partition), shareStart(count, partitions, partition + 1)),
      imports: [],
    }),
  },

  files: {
    ...SOURCE,
    className: 'FileRDD',
    layout: ({ input }) => narrow([], input.countPartitions()),
    prerequisite: 'scan',
    // The settings of `builtIn` that count are in `format`.
    fields: { input: 'input', formatName: 'variant', format: 'setting', code: 'function', builtIn: 'ignored' },
    identify(operator, partition) {
      const { file, start, end, detailed } = operator.input.partitions[partition];
      // Our own formats give the same records for a split, wherever the other splits are.
      const others = 'builtIn' in operator ? undefined : operator.input.digestOfScannedSplits(file);
      const details = [detailed, others].filter((each) => each !== undefined);
      return {
        digest: digestOf('files', file.path, file.size, file.version, start, end, ...details),
        imports: importsIn(detailed),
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
      return { digest: version && digestOf('source', value, version), imports: importsIn(value) };
    },
  },

  checkpoint: {
    ...SOURCE,
    className: 'ReliableCheckpointRDD',
    layout: ({ hashed }, _, wanted = Number.NaN) => narrow([], wanted, hashed),
    fields: { checkpointer: 'ignored', location: 'ignored', receipts: 'input', imports: 'input', hashed: 'ignored' },
    identify: ({ receipts, imports }, partition) => ({
      digest: digestOf('checkpoint', receipts[partition].size, receipts[partition].checksum),
      imports,
    }),
  },

  truncated: {
    ...SOURCE,
    className: 'LocalCheckpointRDD',
    layout: ({ hashed }, _, wanted = 0) => narrow([], wanted, hashed),
    fields: { hashed: 'ignored' },
    identify: () => ({ digest: undefined, imports: [] }),
  },
};

export function digestOfSlice(block: Uint8Array | ''): string {
  return digestOf('parallelize', block);
}

function importsIn(block: Uint8Array | undefined): Import[] {
  return importsOfClasses(block ? definitionsIn(block) : []);
}
