import { isMap } from 'node:util/types';
import { type ColumnType, isStruct, type ScalarType, type StructType } from '../column-type.js';
import { fieldPath, Misfit, show } from '../messages.js';
import { invalidField, notAnObject } from './errors.js';
import { type Stored, scalarEncoder } from './scalars.js';

/** About what a value takes in memory besides its text or bytes, and what a struct, a list or a buffer does. */
const [VALUE_BYTES, OBJECT_BYTES] = [24, 100];

export interface BufferedColumn {
  name: string;
  values: unknown[];
  hasNegativeZero: boolean;
}

type Encode = (value: unknown) => unknown;

/** The records of the next row group, column by column. It checks each, and keeps nothing that the caller could change. */
export class RowBuffer {
  rows = 0;
  /** About how much memory they take. */
  bytes = 0;
  readonly columns: BufferedColumn[];
  readonly #schema: StructType;
  readonly #fields: ((record: Record<string, unknown>) => unknown)[];

  constructor(schema: StructType) {
    this.#schema = schema;
    this.columns = [...schema.fields.keys()].map((name) => ({ name, values: [], hasNegativeZero: false }));
    this.#fields = [...schema.fields].map(([name, type], index) =>
      fieldEncoder(name, this.#encoder(type, name, this.columns[index])),
    );
  }

  add(record: unknown): void {
    if (!isStruct(record)) throw notAnObject(record);
    checkFields(record, this.#schema, '');
    const { columns } = this;
    for (let index = 0; index < columns.length; index++) columns[index].values.push(this.#fields[index](record));
    this.rows++;
  }

  clear(): void {
    for (const column of this.columns) Object.assign(column, { values: [], hasNegativeZero: false });
    this.rows = this.bytes = 0;
  }

  #encoder(type: ColumnType, path: string, column: BufferedColumn): Encode {
    const encode = this.#presentValueEncoder(type, path, column);
    return (value) => {
      this.bytes += VALUE_BYTES;
      return value === null || value === undefined ? null : encode(value);
    };
  }

  #presentValueEncoder(type: ColumnType, path: string, column: BufferedColumn): Encode {
    const refuse = (value: unknown): never => {
      throw invalidField(path, `holds ${show(value)}, which is not a ${type.kind}. Convert it, or change the schema`);
    };
    switch (type.kind) {
      case 'list': {
        const encodeItem = this.#encoder(type.item, `${path}[]`, column);
        return (value) => this.#counted(Array.isArray(value) ? Array.from(value, encodeItem) : refuse(value));
      }
      case 'map': {
        const encodeKey = this.#encoder(type.key, `${path}[key]`, column);
        const encodeValue = this.#encoder(type.value, `${path}[]`, column);
        return (map) => {
          const given = isMap(map) ? [...map] : isStruct(map) ? Object.entries(map) : refuse(map);
          const entries = given.map(([key, value]) =>
            this.#counted({ key: encodeKey(key), value: encodeValue(value) }),
          );
          checkKeys(entries, path);
          return this.#counted(entries);
        };
      }
      case 'struct': {
        const fields = [...type.fields].map(([name, field]) => ({
          name,
          encode: fieldEncoder(name, this.#encoder(field, fieldPath(path, name), column)),
        }));
        return (value) => {
          const struct = isStruct(value) ? value : refuse(value);
          checkFields(struct, type, path);
          return this.#counted(Object.fromEntries(fields.map(({ name, encode }) => [name, encode(struct)])));
        };
      }
      default:
        return this.#scalarEncoder(type, path, column);
    }
  }

  #scalarEncoder(type: ScalarType, path: string, column: BufferedColumn): Encode {
    const encode = scalarEncoder(type);
    return (value) => {
      let stored: Stored;
      try {
        stored = encode(value);
      } catch (error) {
        throw error instanceof Misfit ? invalidField(path, error.message) : error;
      }
      if (typeof stored === 'string') this.bytes += 2 * stored.length;
      else if (typeof stored === 'object') this.bytes += OBJECT_BYTES + stored.length;
      else if (Object.is(stored, -0)) column.hasNegativeZero = true;
      return stored;
    };
  }

  #counted<T>(object: T): T {
    this.bytes += OBJECT_BYTES;
    return object;
  }
}

function fieldEncoder(name: string, encode: Encode): (struct: Record<string, unknown>) => unknown {
  // Every object inherits such a name as `constructor`, and that is not its field.
  if (name in Object.prototype) return (struct) => encode(Object.hasOwn(struct, name) ? struct[name] : null);
  return (struct) => encode(struct[name]);
}

function checkFields(struct: Record<string, unknown>, { fields }: StructType, path: string): void {
  for (const name of Object.keys(struct)) {
    if (!fields.has(name) && struct[name] !== undefined)
      throw invalidField(fieldPath(path, name), 'is not in the schema. Add it there, or take it out of the records');
  }
}

/** Keys that differ in a Map may be stored alike, as two Dates of the same time are. Other tools refuse such a file. */
function checkKeys(entries: { key: unknown }[], path: string): void {
  const keys = new Set(entries.map(({ key }) => (Buffer.isBuffer(key) ? key.toString('latin1') : key)));
  if (keys.has(null)) throw invalidField(path, 'has a key that is null or undefined. Remove that entry');
  if (keys.size < entries.length) throw invalidField(path, 'has two keys of the same value. Remove one');
}
