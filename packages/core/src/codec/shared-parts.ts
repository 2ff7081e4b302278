// Columns take a record apart, and each column is read back as objects of its own. An object that a record holds
// twice would come back as two. So the writer notes its columns of objects here, and asks whether that has happened.
import { lazy } from '../support/remember.js';

/** Which record each row of a column belongs to. */
export interface Owners {
  /** Whether one record may have several rows, as in a list. */
  repeat: boolean;
  /** In ascending order. Worked out only if it is needed. */
  numbers(): ArrayLike<number>;
}

interface ObjectColumn {
  rows: unknown[];
  owners: Owners;
}

/** Up to here, comparing each object with the others is quicker than a `Set`. */
const FEW = 16;

export class SharedParts {
  /** One object has one shape, so only columns of the same shape are compared. */
  readonly #byShape = new Map<string, ObjectColumn[]>();
  readonly #graphs: ReadonlyMap<unknown, unknown>[] = [];

  addColumn(shape: string, rows: unknown[], owners: Owners): void {
    const columns = this.#byShape.get(shape);
    if (columns) columns.push({ rows, owners });
    else this.#byShape.set(shape, [{ rows, owners }]);
  }

  /** The objects of a column that is written value by value. Sharing within that column is preserved. */
  addGraph(objects: ReadonlyMap<object, unknown>): void {
    if (objects.size > 0) this.#graphs.push(objects);
  }

  /** Whether a record has one object in two rows. */
  get areInColumns(): boolean {
    for (const columns of this.#byShape.values()) {
      if ((columns.length > 1 || columns[0].owners.repeat) && someRecordRepeats(columns)) return true;
    }
    return false;
  }

  /** Whether an object of such a graph is in another column too, though perhaps for another record. */
  get mayBeInGraphs(): boolean {
    const [largest, ...others] = this.#graphs.sort((a, b) => b.size - a.size);
    if (!largest) return false;
    const rest = new Set<unknown>();
    const isKnown = (object: unknown): boolean => largest.has(object) || (rest.size > 0 && rest.has(object));
    for (const graph of others) {
      for (const object of graph.keys()) {
        if (isKnown(object)) return true;
        rest.add(object);
      }
    }
    return [...this.#byShape.values()].flat().some(({ rows }) => rows.some(isKnown));
  }
}

function someRecordRepeats(columns: ObjectColumn[]): boolean {
  const owners = columns.map((column) => column.owners.numbers());
  const next = new Int32Array(columns.length);
  const last = Math.max(...owners.map((numbers) => numbers[numbers.length - 1]));
  const held: unknown[] = [];
  for (let record = 0; record <= last; record++) {
    let count = 0;
    for (let column = 0; column < columns.length; column++) {
      const { rows } = columns[column];
      while (next[column] < rows.length && owners[column][next[column]] === record)
        held[count++] = rows[next[column]++];
    }
    if (hasRepeat(held, count)) return true;
  }
  return false;
}

function hasRepeat(items: unknown[], count: number): boolean {
  if (count > FEW) return new Set(items.slice(0, count)).size < count;
  for (let i = 1; i < count; i++) for (let j = 0; j < i; j++) if (items[i] === items[j]) return true;
  return false;
}

/** For a column with one row for each of `count` records. */
export function ownersOfRecords(count: number): Owners {
  return { repeat: false, numbers: lazy(() => new Int32Array(count).map((_, record) => record)) };
}

/** For the elements of lists of these lengths. */
export function ownersOfElements(lists: Owners, lengths: number[], total: number): Owners {
  const numbers = (): Int32Array => {
    const ofLists = lists.numbers();
    const owners = new Int32Array(total);
    for (let list = 0, at = 0; list < lengths.length; list++) {
      for (let left = lengths[list]; left > 0; left--) owners[at++] = ofLists[list];
    }
    return owners;
  };
  return { repeat: true, numbers: lazy(numbers) };
}

/** For the rows that `groups` puts in one group. */
export function ownersOfGroup(all: Owners, groups: number[], group: number): Owners {
  return {
    repeat: all.repeat,
    numbers: lazy(() => Int32Array.from(all.numbers()).filter((_, row) => groups[row] === group)),
  };
}
