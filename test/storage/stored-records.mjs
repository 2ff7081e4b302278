// The records of the checkpoints in fixtures/stored/version-*, which have a value of every tag and a column of every kind.

const singles = [
  undefined,
  null,
  true,
  7,
  -0,
  2n ** 70n,
  'é',
  '日',
  '\ud800',
  Symbol.for('tag'),
  Symbol.iterator,
  new Map([[1, new Set([2])]]),
];
const objects = [
  /a/g,
  Buffer.from('ab'),
  new Float32Array([1.5]),
  new ArrayBuffer(1),
  new URL('https://example.com/'),
  new URLSearchParams('a=1'),
  Object(1),
  Object.create(null),
  new Array(1),
];

export const regular = (n) => ({
  nothing: null,
  small: n,
  wide: -n * 1000,
  large: n * 1e6,
  real: n / 3,
  even: n % 2 === 0,
  unique: `row ${n}`,
  repeated: n % 2 ? 'port' : 'starboard',
  day: new Date(n * 864e5),
  pair: [n, 'x'],
  list: new Array(n % 9).fill(n),
  optional: n % 2 ? n : 'none',
});

export const irregular = () => [
  { singles, objects, again: objects, error: Object.assign(new RangeError('deep'), { stack: '' }) },
];

export const exception = () => Object.assign(new DOMException('too slow', 'TimeoutError'), { stack: '' });
