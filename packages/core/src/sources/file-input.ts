import { membersReadOfArgument } from '../closures/signature.js';
import type { BlockCodec } from '../codec/block-codec.js';
import type { ByteRange, FileFormat } from '../contracts/file-format.js';
import type { FileInfo } from '../contracts/file-system.js';
import type { FileSystems } from '../files/file-systems.js';
import { stampOf } from '../files/local-file-system.js';
import { describeBuiltIn } from '../formats/built-in.js';
import { mapLimited } from '../support/async.js';
import { invalid } from '../support/check.js';
import { digestOf } from '../support/digest.js';
import { AfterglowError, callUserCode, messageOf } from '../support/errors.js';
import { lazy } from '../support/remember.js';
import { MAX_PARTITIONS } from '../support/shares.js';
import { FileDigests, type KnownDigests } from './file-digests.js';
import { folderFieldsOf } from './folder-fields.js';
import { encodeListed, Input, type Listing } from './input.js';
import { openInputFile } from './input-file.js';
import { listFiles, listFilesNow } from './list-files.js';
import type { RangeDigester } from './range-digest.js';
import { type FileSplit, rangesOf, type Splitting, splitCounts, splitFor } from './splits.js';

export interface BadRecordReport {
  file: string;
  /** Where the record starts, counting from one. */
  line: number;
  text: string;
  message: string;
}

export interface FileRequest extends Splitting {
  paths: string[];
  format: FileFormat<unknown, never>;
  addsFolderFields: boolean;
  onBadRecord(record: BadRecordReport): unknown;
  digestRange: RangeDigester;
}

/** Files, which a format cuts into splits. */
export class FileInput extends Input<FileSplit> {
  readonly #request: FileRequest;
  readonly #fileSystems: FileSystems;
  readonly #codec: BlockCodec;
  /** The places of the bad records that the user has been told of. */
  readonly #reported = new Set<string>();
  readonly #scannedSplits = new WeakMap<FileInfo, string>();
  /** The members that a user's format reads of a file, or `undefined` if it passes the file on. */
  readonly membersRead = lazy(() => {
    const { read, scan, readsOnlyContent } = this.#request.format;
    if (readsOnlyContent) return [];
    const members = [read, scan?.summarize].map((fn) => (fn ? membersReadOfArgument(fn) : []));
    return members.includes(undefined) ? undefined : members.flat();
  });
  #files: FileInfo[] = [];
  #known: KnownDigests = new Map();
  #digests: FileDigests;

  constructor(request: FileRequest, fileSystems: FileSystems, codec: BlockCodec) {
    super(request.paths.join(','));
    this.#request = request;
    this.#fileSystems = fileSystems;
    this.#codec = codec;
    this.#digests = this.#newDigests();
  }

  get files(): FileInfo[] {
    return this.#files;
  }

  /** Of the present listing. */
  get digests(): FileDigests {
    return this.#digests;
  }

  /** Takes the digests of an earlier run, so that a file that is as it was then need not be opened. */
  recall(known: KnownDigests): void {
    this.#known = known;
  }

  /** Gives the number of partitions that the present listing would have with another `defaultParallelism`. */
  get partitionCounter(): (parallelism: number) => number {
    const files = this.#files;
    return (parallelism) => sum(this.#splitCounts(files, parallelism));
  }

  get isScanned(): boolean {
    return this.partitions.every(({ scanned }) => scanned !== 'pending');
  }

  /** The partitions that have to be scanned before the files of these can be read. */
  toScan(partitions: number[]): number[] {
    const files = new Set(partitions.map((partition) => this.partitions[partition].file));
    return this.partitions.flatMap(({ file, scanned }, index) =>
      scanned === 'pending' && files.has(file) ? index - 1 : [],
    );
  }

  /** If the format has a scan: a digest of all the splits of a listed file, since the scan lets them affect each other. */
  digestOfScannedSplits(file: FileInfo): string | undefined {
    return this.#scannedSplits.get(file);
  }

  /** `summaries` has a block for each partition that was scanned. */
  async addScans(summaries: Map<number, Uint8Array>): Promise<void> {
    const { partitions } = this;
    const { format } = this.#request;
    for (const [index, block] of [...summaries].sort(([a], [b]) => a - b)) {
      const following = partitions[index + 1];
      const previous = await splitFor(partitions[index], this.#codec);
      const split = await splitFor({ ...following, scanned: 'pending' }, this.#codec);
      const summary = await this.#codec.decodeOne(block);
      const what = `scan.next() of the format "${format.name}"`;
      const completed = await callUserCode(what, () => format.scan?.next(previous, summary, split));
      following.scanned = this.#encode(checkRange(completed, following.file, `The result of ${what}`));
    }
  }

  /** Tells the user of each record once, however often its partition is computed. */
  async report(records: BadRecordReport[]): Promise<void> {
    for (const record of records) {
      const place = `${record.line}:${record.file}`;
      if (this.#reported.has(place)) continue;
      this.#reported.add(place);
      try {
        await this.#request.onBadRecord(record);
      } catch (cause) {
        this.#reported.delete(place);
        throw new AfterglowError('USER_CODE', `onBadRecord failed: ${messageOf(cause)}`, { cause });
      }
    }
  }

  protected async list(): Promise<Listing<FileSplit>> {
    const files = await listFiles(this.#request.paths, this.#fileSystems);
    const digests = this.#newDigests();
    return {
      version: digestOf(JSON.stringify(files.map(({ path, size, version }) => [path, size, version]))),
      state: digestOf(files.map((file) => stampOf(file)?.text).join(' ')),
      isVersioned: true,
      partitions: async () => {
        const counts = this.#splitCounts(files);
        if (this.#request.splitBytes && sum(counts) > MAX_PARTITIONS) {
          const message = `splitBytes cuts ${this.name} into ${sum(counts)} partitions, and the limit is ${MAX_PARTITIONS}. Raise splitBytes.`;
          throw new AfterglowError('LIMIT_EXCEEDED', message);
        }
        const splits = await mapLimited(files, 16, (file, index) => this.#split(file, counts[index], digests));
        for (const [index, file] of files.entries()) digests.add(file, counts[index], splits[index]);
        return splits.flat();
      },
      onAdopted: () => {
        this.#files = files;
        this.#digests = digests;
        this.#reported.clear();
      },
    };
  }

  protected guessPartitions(): number {
    try {
      const files = listFilesNow(this.#request.paths);
      if (files) return sum(this.#splitCounts(files).map((count, i) => (isPacked(files[i]) ? 1 : count)));
    } catch {
      // A missing file is for an action to report.
    }
    return Number.NaN;
  }

  #newDigests(): FileDigests {
    const { format, splitBytes, digestRange } = this.#request;
    return new FileDigests(
      { fileSystems: this.#fileSystems, digestRange, format: describeBuiltIn(format), splitBytes },
      (state) => this.#known.get(state),
    );
  }

  #splitCounts(files: FileInfo[], parallelism = this.#request.parallelism): number[] {
    return this.#request.format.split ? splitCounts(files, { ...this.#request, parallelism }) : files.map(() => 1);
  }

  async #split(file: FileInfo, count: number, digests: FileDigests): Promise<FileSplit[]> {
    const { format } = this.#request;
    if (isPacked(file) && !format.unpacksGzip) {
      const message = `The file ${file.path} is compressed with gzip, which the format "${format.name}" cannot read. Unpack it, or set unpacksGzip if the format does that itself.`;
      throw new AfterglowError('INPUT_UNREADABLE', message);
    }
    const folderFields = this.#request.addsFolderFields ? folderFieldsOf(file.path, this.#request.paths) : [];
    const { file: opened, close } = openInputFile(
      file,
      await this.#fileSystems.for(file.path),
      undefined,
      folderFields,
    );
    const ranges = rangesOf(file.size, count, this.#request.splitBytes);
    const what = `split() of the format "${format.name}" for ${file.path}`;
    // Our own formats look at a file only to see whether it can be split as offered.
    const isKnown = count > 1 && describeBuiltIn(format) && (await digests.knownSplits(file, count)) === count;
    const splits =
      format.split && !isKnown ? await callUserCode(what, () => format.split?.(opened, ranges)).finally(close) : ranges;
    if (!Array.isArray(splits)) throw invalid(`The result of ${what}`, 'an array', splits);
    const planned = splits.map((split, index): FileSplit => {
      const { start, end } = checkRange(split, file, `Each result of ${what}`);
      return {
        file,
        folderFields,
        start,
        end,
        detailed: Object.keys(split).some((key) => key !== 'start' && key !== 'end') ? this.#encode(split) : undefined,
        scanned: format.scan && index > 0 ? 'pending' : undefined,
      };
    });
    if (format.scan) {
      const digests = planned.map(({ start, end, detailed = '' }) => digestOf(start, end, detailed));
      this.#scannedSplits.set(file, digestOf(digests.join()));
    }
    return planned;
  }

  #encode(split: ByteRange): Uint8Array {
    return encodeListed(split, `A split of the format "${this.#request.format.name}"`, this.#codec);
  }
}

function sum(counts: number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}

function isPacked({ path }: FileInfo): boolean {
  return path.endsWith('.gz');
}

function checkRange(split: ByteRange | undefined, { size }: FileInfo, what: string): ByteRange {
  const isOffset = (offset: number): boolean => Number.isInteger(offset) && offset >= 0 && offset <= size;
  if (split && isOffset(split.start) && isOffset(split.end) && split.start <= split.end) return split;
  throw invalid(what, `an object with a start and an end, in order, from 0 to the file's size of ${size}`, split);
}
