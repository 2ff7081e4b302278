// Deals a partition's records to their `field=value` folders. They are sorted by folder, and spill if they have to, so
// one file is open at a time however many folders there are.
import type { Batch, Batches, Table } from '../../codec/block-codec.js';
import { type Fields, hasNamedFields, isObject, setField } from '../../codec/objects.js';
import type { FileFormat } from '../../contracts/file-format.js';
import { folderName } from '../../files/partition-folders.js';
import { externalSort } from '../../shuffle/external-sort.js';
import { show } from '../../support/check.js';
import { AfterglowError, hasCode, messageOf } from '../../support/errors.js';
import { BoundedMap, remember } from '../../support/remember.js';
import type { Task } from '../task.js';

export class FolderDealer {
  /** The fields that some record has had, so far. */
  readonly found = new Set<string>();
  readonly #fields: readonly string[];
  readonly #usesToJson: boolean;
  readonly #names: BoundedMap<unknown, string>[];

  constructor(fields: readonly string[], format: FileFormat) {
    this.#usesToJson = format.name === 'jsonLines';
    this.#fields = fields;
    this.#names = fields.map(() => new BoundedMap(10_000));
  }

  /** Each folder's records, in their order. They must be read to the end before the next folder is asked for. */
  async *deal(batches: Batches, task: Task): AsyncGenerator<{ folder: string; batches: Batches }> {
    const runs = runsOf(externalSort(this.#keyed(batches), true, task), task);
    let next = await runs.next();
    async function* batchesOf(folder: string): AsyncGenerator<Batch> {
      for (; !next.done && next.value.folder === folder; next = await runs.next()) yield next.value.records;
    }
    while (!next.done) yield { folder: next.value.folder, batches: batchesOf(next.value.folder) };
  }

  /** The records as the files hold them: without the fields that the folders stand for. */
  async *strip(batches: Batches): AsyncGenerator<Batch> {
    for await (const batch of batches) yield batch.map((record) => this.#rest(this.#checked(record)));
  }

  async *#keyed(batches: Batches): AsyncGenerator<Table> {
    for await (const batch of batches) {
      const records = batch.map((record) => this.#checked(record));
      yield [records.map((record) => this.#folderOf(record)), records.map((record) => this.#rest(record))];
    }
  }

  /** `toJSON` has to see the record while it still has all its fields. */
  #checked(given: unknown): Fields {
    const record = this.#usesToJson && isObject(given) && typeof given.toJSON === 'function' ? given.toJSON() : given;
    if (hasNamedFields(record)) return record;
    throw new AfterglowError(
      'INVALID_RECORD',
      `partitionBy needs records with named fields, not ${show(record)}. Make them objects with map(), as in { ${this.#fields.join(', ')}, line }.`,
    );
  }

  #folderOf(record: Fields): string {
    const names = this.#fields.map((field, index) => {
      const isPresent = Object.hasOwn(record, field) || (field in record && !(field in Object.prototype));
      if (isPresent) this.found.add(field);
      const value = isPresent ? record[field] : undefined;
      return typeof value === 'object'
        ? folderName(field, value)
        : remember(this.#names[index], value, () => folderName(field, value));
    });
    return names.join('/');
  }

  /** A plain object, since the methods of a class may need the fields that are gone. */
  #rest(record: Fields): Fields {
    const rest: Fields = {};
    for (const name of Object.keys(record)) if (!this.#fields.includes(name)) setField(rest, name, record[name]);
    return rest;
  }
}

async function* runsOf(sorted: AsyncIterable<Table>, task: Task): AsyncGenerator<{ folder: string; records: Batch }> {
  try {
    for await (const [folders, records] of sorted) {
      for (let start = 0, end = 1; start < folders.length; start = end++) {
        while (folders[end] === folders[start]) end++;
        yield { folder: folders[start] as string, records: records.slice(start, end) };
        await task.pause();
      }
    }
  } catch (error) {
    throw hasCode(error, 'BLOCK_DAMAGED') ? task.interrupt(messageOf(error)) : error;
  }
}
