// The program that wrote test/fixtures/stored/memo-1. Its functions must stay as they are, since the memo knows them.
export const MEMO_PROJECT = {
  'package.json': '{}',
  'label.mjs': `export class Label { constructor(text) { this.text = text; } shout() { return this.text + '!'; } }
    export const labelOf = async (n) => new Label('label ' + n);`,
  'main.mjs': `import { createContext } from 'afterglow-rdd';
    import { labelOf } from './label.mjs';
    const sc = await createContext({ executors: 1 });
    await sc.setCheckpointDir('memos');
    const maxCalls = Number(process.argv[2]);
    class Point { constructor(x) { this.x = x; } }
    const keys = [
      'text é\\ud800', 1.5, -0, 2n, true, null, undefined, Symbol.for('s'), [1, [2]], { b: 1, a: { c: 2 } }, new Point(1),
      new Date(5), new Map([[1, 2]]), new Set([1]), Buffer.from('b'), Float32Array.of(1), /a/g, new URL('http://a/'),
    ];
    const adding = (amount) => (n) => n + amount;
    const numbers = sc.range(0, 2, 1, 1);
    const answers = {
      keys: await sc.parallelize(keys, 1).mapAsync((key) => typeof key, { memo: { name: 'Keys', version: 1 }, maxCalls }).collect(),
      labels: await numbers.mapAsync(labelOf, { memo: 'labels', maxCalls }).map((label) => label.shout()).collect(),
      keyed: await numbers.mapAsync(adding(5), { memo: { name: 'keyed', key: (n) => [n] }, maxCalls }).collect(),
      sums: await numbers.mapAsync(adding(10), { memo: 'sums', maxCalls }).collect(),
      kept: await sc.range(0, 3, 1, 1).mapAsync(adding(20), { memo: { name: 'sums', onChange: maxCalls ? 'keep' : 'fail' }, maxCalls }).collect(),
    };
    console.log(JSON.stringify(answers));
    await sc.stop();`,
};
