// Random queries, whose functions use the fields `a`, `b` and `c` of a record in every way that JavaScript allows.
import fc from 'fast-check';

const pick = fc.constantFrom;
const fill = (templates, ...parts) =>
  fc.tuple(pick(...templates), ...parts).map(([text, ...values]) => text.replace(/#(\d)/g, (_, n) => values[n]));

const member = fc.oneof(
  { weight: 5, arbitrary: pick('.a', '.b', '?.a', '?.b', '?.c', '["c"]') },
  pick('?.[0]', '[1]', '?.length', '.missing', '?.total', '.constructor?.name', '["a b"]'),
);
const path = fc
  .tuple(pick('r', 'r', 's'), fc.array(member, { minLength: 1, maxLength: 2 }))
  .map(([root, members]) => root + members.join(''));
const place = fc.oneof({ weight: 3, arbitrary: path }, pick('r', 's'));

const OF_VALUES = [
  ...['+', '-', '<', '>=', '===', '==', '&&', '||', '??'].map((operator) => `(#0 ${operator} #1)`),
  ...['typeof ', '!', '+', 'void '].map((operator) => `(${operator}#0)`),
  ...['(#0 == null)', '(#0 !== null)', '(#0 ? #1 : 0)', '[#0, #1]', '({ a: #0, b: #1 })', '(#0 > since)'],
];
const OF_A_PLACE = [
  ...['({ ...#0 })', 'Object.keys(#0 ?? 0)', 'JSON.stringify(#0)', '("a" in Object(#0))', '(#0 instanceof Date)'],
  ...['#0?.toString()', '#0?.[key]', 'firstOf(#0)', 'same(#0)?.b', '(() => #0)()', '(#0 === #0)', 'String(#0)'],
  ...['((#0).a = 7)', '(delete (#0).b)', '(#0).c++', '([(#0).b] = [1])', '#0?.setTime?.(0)', '#0?.push?.(1)'],
];
const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 2 },
    { weight: 6, arbitrary: path },
    { weight: 5, arbitrary: fill(OF_VALUES, tie('expression'), tie('expression')) },
    { weight: 2, arbitrary: fill(OF_A_PLACE, place) },
    pick('r', 's', '1'),
  ),
}));

/** Mostly, an error becomes the result for that record, so that the query goes on to the other records. */
const body = fc.oneof(
  { weight: 6, arbitrary: fill(['try { return #0; } catch ({ message }) { return message; }'], expression) },
  fill(['return #0;'], expression),
);

const source = fc.oneof(
  { weight: 3, arbitrary: fill(['(r) => { const s = r; #0 }'], body) },
  {
    weight: 2,
    arbitrary: fill(
      [
        '(r, s = r) => { #0 }',
        '({ a: r, b: s }) => { #0 }',
        '({ a: r = {}, c: { b: s } = {} }) => { #0 }',
        '({ a: r, ...s }) => { #0 }',
        '([r, s]) => { #0 }',
        '(r) => { const { b: s } = r; #0 }',
        '(r) => { let s = r.b; if (!s) s = r.a; #0 }',
        '(r) => { var s = r.a; var s = r.c; #0 }',
        '(r) => { for (const s of [r.a]) { #0 } }',
        '(...all) => { const [r, s = r] = all; #0 }',
        'function (r) { const s = arguments[0]; #0 }',
      ],
      body,
    ),
  },
);

const step = fc.oneof(
  { weight: 8, arbitrary: fill(['.map(#0)', '.filter(#0)', '.filter(#0)', '.keyBy(#0).values()'], source) },
  {
    weight: 2,
    arbitrary: fill(['.keyBy(#0).keys()', '.keyBy(() => 1).mapValues(#0)', '.zipWithIndex().map(#0)'], source),
  },
  fill(['.flatMap(#0)', '.mapValues(#0)', '.keys()', '.values()'], source),
  pick('.sample(false, 0.7, 1)', '.sample(true, 2, 1)', '.coalesce(2)'),
);

const action = fill(
  [
    '.collect()',
    '.map(#0).collect()',
    '.map(#0).collect()',
    '.map(#0).collect()',
    '.filter(#0).collect()',
    '.filter(#0).count()',
    '.top(3, #0)',
    '.keyBy(#0).countByKey()',
    '.map(#0).distinct().collect()',
    '.aggregate([], (all, r, s = r) => [...all, #1], (a, b) => [...a, ...b])',
  ],
  source,
  expression,
);

/** The text of a query, such as `.filter((r) => r.a).count()`. */
export const query = fc.tuple(fc.array(step, { maxLength: 2 }), action).map(([steps, last]) => steps.join('') + last);

/** Makes a function that gives the query's answer for an RDD, or its error. */
export function compile(text) {
  const run = new Function(
    'rdd',
    `const key = 'b', since = new Date(5), firstOf = (value) => value?.a, same = (value) => value; return rdd${text};`,
  );
  return (rdd) =>
    run(rdd).then(
      (answer) => ({ answer }),
      ({ code, cause, message }) => ({ code, error: (cause?.message ?? message).replace(/RDD \d+ \(.*?\)/, 'RDD') }),
    );
}

/** The same records, from a step that nothing can see through. */
export const asWholeRecords = (rdd) => rdd.mapPartitions((records) => records);
