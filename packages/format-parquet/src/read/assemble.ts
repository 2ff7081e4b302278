// Builds values from the levels of their leaves. The library's own assembly would make an object of a map, which turns
// its keys into text, and loses a field that is called `__proto__`.
import type { Cursor } from './cursor.js';
import type { Leaf, Shape } from './shape.js';

type Read = () => unknown;
type CursorOf = (leaf: Leaf) => Cursor;

/** Gives the values of a column for the next `count` rows. */
export function columnReader(shape: Shape, cursorOf: CursorOf): (count: number) => ArrayLike<unknown> {
  const read = valueReader(shape, cursorOf);
  const flat = shape.kind === 'leaf' ? cursorOf(shape) : undefined;
  return (count) => {
    const run = flat?.nextRun(count);
    if (run) return run;
    const values = new Array(count);
    for (let row = 0; row < count; row++) values[row] = read();
    return values;
  };
}

function valueReader(shape: Shape, cursorOf: CursorOf): Read {
  const cursors = shape.leaves.map(cursorOf);
  const read = presentValueReader(shape, cursors, cursorOf);
  const [[first], { definition }] = [cursors, shape];
  return definition === 0 ? read : () => (first.definition() < definition ? skip(cursors, null) : read());
}

function presentValueReader(shape: Shape, cursors: Cursor[], cursorOf: CursorOf): Read {
  const [first] = cursors;
  switch (shape.kind) {
    case 'leaf':
      return () => first.next();
    case 'list': {
      const readItem = valueReader(shape.item, cursorOf);
      return () => {
        if (first.definition() === shape.definition) return skip(cursors, []);
        const items = [readItem()];
        while (first.continues(shape.repetition)) items.push(readItem());
        return items;
      };
    }
    case 'map': {
      const readKey = valueReader(shape.key, cursorOf);
      const readValue = shape.value ? valueReader(shape.value, cursorOf) : () => null;
      return () => {
        const map = new Map();
        if (first.definition() === shape.definition) return skip(cursors, map);
        do map.set(readKey(), readValue());
        while (first.continues(shape.repetition));
        return map;
      };
    }
    case 'struct': {
      const fields = shape.fields.map(([name, field]) => ({ name, read: valueReader(field, cursorOf) }));
      // A copy of this has each field as its own, so that assigning `__proto__` does not set the prototype.
      const blank = Object.fromEntries(fields.map(({ name }): [string, unknown] => [name, null]));
      return () => {
        const struct = { ...blank };
        for (const { name, read } of fields) struct[name] = read();
        return struct;
      };
    }
  }
}

/** A null or an empty collection has one entry in each of its leaves. */
function skip<T>(cursors: Cursor[], value: T): T {
  for (const cursor of cursors) cursor.skip();
  return value;
}
