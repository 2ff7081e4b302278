// The lines of most files have the same fields in the same order. A regular expression for that shape checks a whole
// line as strictly as `JSON.parse` does, and builds nothing for the fields that no function reads. A line that it does
// not match is left to `JSON.parse`, so all messages are made there.
import { MIN_SLICE } from '../../codec/clone.js';
import { keyInLiteral } from '../../codec/key-in-literal.js';
import { isObject } from '../../codec/objects.js';
import { BoundedMap, remember } from '../../support/remember.js';

const CHARACTERS = String.raw`[^"\\\x00-\x1f]*`;
const STRING = String.raw`"${CHARACTERS}(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${CHARACTERS})*"`;
const NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const SCALAR = `(?:${STRING}|${NUMBER}|true|false|null)`;

/** A regular expression needs a stack as deep as its input is long, and gets slow to compile as a shape grows. */
const MAX_LINE = 4096;
const MAX_VALUES = 100;
/** A line that does not match is read twice. So a shape that fits under half of the lines is given up. */
const MAX_MISSES_AHEAD = 64;
/** Long values that are wanted are read twice too, so nothing is gained if they are most of a line. */
const MAX_WANTED_SHARE = 2 / 3;

type Read = (line: string) => object | undefined;

/** Reads the lines of one split, for a job that uses only `fields`. */
export class KnownShape {
  readonly #fields: readonly string[];
  #read: Read | undefined;
  #missesAhead = 0;

  constructor(fields: readonly string[]) {
    this.#fields = fields;
  }

  /** Like `JSON.parse`, but the record may lack the other fields. */
  parse(line: string): unknown {
    if (this.#missesAhead > MAX_MISSES_AHEAD || line.length > MAX_LINE) return JSON.parse(line);
    const record = this.#read?.(line);
    this.#missesAhead += record ? -1 : 1;
    if (record) return record;
    const whole: unknown = JSON.parse(line);
    this.#read ??= readerFor(whole, this.#fields);
    return whole;
  }
}

const readers = new BoundedMap<string, Read>(200);

function readerFor(example: unknown, fields: readonly string[]): Read | undefined {
  if (!isObject(example) || Array.isArray(example) || countValues(example) > MAX_VALUES) return undefined;
  const wanted = Object.entries(example).flatMap(([name, value]) => (fields.includes(name) ? [value] : []));
  if (JSON.stringify(wanted).length > MAX_WANTED_SHARE * JSON.stringify(example).length) return undefined;
  const { pattern, expression } = shapeOf(example, (name) => fields.includes(name), { count: 0 });
  const source = `return (line) => { const match = pattern.exec(line); return match ? ${expression} : undefined; };`;
  return remember(readers, pattern + source, () =>
    new Function('pattern', 'scalar', source)(new RegExp(`^${pattern}$`), scalar),
  );
}

function countValues(value: unknown): number {
  if (!isObject(value)) return 1;
  const inner = Array.isArray(value) ? value.slice(0, 1) : Object.values(value);
  return inner.reduce((count: number, each) => count + countValues(each), 1);
}

/** The pattern of values like `example`, and JavaScript that builds one from the `groups` that the pattern captures. */
function shapeOf(
  example: unknown,
  isWanted: (name: string) => boolean,
  groups: { count: number },
): { pattern: string; expression: string } {
  if (!isObject(example) || Array.isArray(example)) {
    const convert = Array.isArray(example) ? 'JSON.parse' : 'scalar';
    return { pattern: `(${patternOf(example)})`, expression: `${convert}(match[${++groups.count}])` };
  }
  const fields: string[] = [];
  const pattern = objectPattern(example, (name, value) => {
    if (!isWanted(name)) return patternOf(value);
    const shape = shapeOf(value, () => true, groups);
    fields.push(`${keyInLiteral(name)}: ${shape.expression}`);
    return shape.pattern;
  });
  return { pattern, expression: `{ ${fields} }` };
}

function patternOf(example: unknown): string {
  if (Array.isArray(example)) return String.raw`\[(?:${patternOf(example[0])}(?:, ?(?!\])|(?=\])))*\]`;
  return isObject(example) ? objectPattern(example, (_, value) => patternOf(value)) : SCALAR;
}

/** Python and many other writers put a space after each comma and colon. */
function objectPattern(example: object, patternOfField: (name: string, value: unknown) => string): string {
  const fields = Object.entries(example).map(
    ([name, value]) =>
      `${JSON.stringify(name).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}: ?${patternOfField(name, value)}`,
  );
  return String.raw`\{${fields.join(', ?')}\}`;
}

/** A long string is parsed, since a slice would keep the whole piece of the file alive. */
function scalar(text: string): unknown {
  if (text[0] === '"')
    return text.length - 2 >= MIN_SLICE || text.includes('\\') ? JSON.parse(text) : text.slice(1, -1);
  return text[0] <= '9' ? Number(text) : JSON.parse(text);
}
