// The fingerprints of the first release. They serve only to find what it stored, so nothing in this folder may change
// what it gives. They take what they cannot see for unchanged.
import { importsOfClasses } from '../../closures/imports-of.js';
import { definitionsIn } from '../../codec/frames.js';
import type { Import } from '../../contracts/checkpointer.js';
import type { Catalog } from '../../driver/catalog.js';
import { digestOfSlice, type SourceOperators } from '../../operators/source.js';
import type { Operator } from '../../operators/table.js';
import type { DigestedFile } from '../../sources/file-digests.js';
import { forEachLimited } from '../../support/async.js';
import { digestOf } from '../../support/digest.js';
import { shareStart } from '../../support/shares.js';
import { neededParcel } from '../code/parcels.js';
import type { CodeDigest, InputDigest, Scheme } from '../scheme.js';
import { digestCode } from './code-digest.js';
import { ImportDigests } from './imports.js';

export const UNSEEN_BY_VERSION_1 =
  'environment variables, private fields, prototypes, globals, files loaded by a computed name, an alias or a ' +
  'preload, patched packages, or input that kept its size and time';

const FILES_AT_ONCE = 8;

export class Version1Scheme implements Scheme {
  readonly name = 'fingerprint-1';
  readonly #catalog: Pick<Catalog, 'parcel'>;
  readonly #modulesLoadedSince: number;
  readonly #imports: ImportDigests;
  readonly #misread = new Set<DigestedFile>();

  constructor(catalog: Pick<Catalog, 'parcel'>, modulesLoadedSince: number) {
    this.#catalog = catalog;
    this.#modulesLoadedSince = modulesLoadedSince;
    this.#imports = new ImportDigests(modulesLoadedSince);
  }

  ofFunction(id: string): CodeDigest {
    return digestCode(neededParcel(this.#catalog, id), this.#catalog, this.#imports);
  }

  /** A memo's function did not count by where its project lay, and a doubt did not change its digests. */
  ofMemoFunction(id: string): CodeDigest {
    const imports = new ImportDigests(this.#modulesLoadedSince, () => '');
    return digestCode(neededParcel(this.#catalog, id), this.#catalog, imports, true);
  }

  ofPartition(source: Operator<keyof SourceOperators>, partition: number, partitions: number): InputDigest {
    const [input, imports] = identify(source, partition, partitions);
    const digests = imports?.map(({ specifier, from }) => this.#imports.of(specifier, from, false).digest);
    const classes = [{ imports: digests ?? [], ingredients: [], doubts: digests ? [] : ['its classes are unknown'] }];
    const doubt = input === undefined ? 'its content is unknown' : this.#doubtOfReading(source, partition);
    return { input: input ?? '', doubt, classes };
  }

  /** From now on, doubts those of the files that the first release may have misread. Resolves to these doubts. */
  async doubtMisread(files: Set<DigestedFile>, signal: AbortSignal): Promise<string[]> {
    await forEachLimited(files, FILES_AT_ONCE, async (file) => {
      if ((await file.readsAsInFirstRelease?.(signal)) === false) this.#misread.add(file);
    });
    return [...this.#misread].map(misreadDoubt);
  }

  #doubtOfReading(source: Operator<keyof SourceOperators>, partition: number): string | undefined {
    if (source.kind !== 'files' || source.formatName !== 'csv') return undefined;
    const { file } = source.input.partitions[partition];
    const digested = source.input.digests.ofFile(file);
    return !digested || this.#misread.has(digested) ? misreadDoubt(file) : undefined;
  }
}

function misreadDoubt({ path }: { path: string }): string {
  return `an earlier release may have misread ${path}`;
}

function identify(
  source: Operator<keyof SourceOperators>,
  partition: number,
  partitions: number,
): [digest: string | undefined, imports: Import[] | undefined] {
  switch (source.kind) {
    case 'parallelize': {
      const slice = source.slices[partition];
      return [slice?.digest ?? digestOfSlice(slice?.resource.payload ?? ''), importsIn(slice?.resource.payload)];
    }
    case 'range': {
      const ends = [partition, partition + 1].map((share) => shareStart(source.count, partitions, share));
      return [digestOf('range', ...ends), []];
    }
    case 'files': {
      const { file, start, end, detailed, folderFields } = source.input.partitions[partition];
      const others = 'builtIn' in source ? undefined : source.input.digestOfScannedSplits(file);
      // That release added no fields from folders, so records that have them must match nothing of its.
      const fields = folderFields.length > 0 ? JSON.stringify(folderFields) : undefined;
      const details = [detailed, others, fields].filter((each) => each !== undefined);
      return [digestOf('files', file.path, file.size, file.version, start, end, ...details), importsIn(detailed)];
    }
    case 'source': {
      const { value, version } = source.input.partitions[partition];
      return [version && digestOf('source', value, version), importsIn(value)];
    }
    case 'checkpoint': {
      const { size, checksum } = source.receipts[partition];
      return [digestOf('checkpoint', size, checksum), source.imports];
    }
    default:
      return [undefined, []];
  }
}

function importsIn(block: Uint8Array | undefined): Import[] {
  return importsOfClasses(block ? definitionsIn(block) : []);
}
