import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../../../test/support/files.mjs';
import { startHistory } from '../../../test/support/history.mjs';
import { afterglow } from './helpers.js';

test('history takes its folder from a config, serves nothing but logs, and ends at Ctrl-C', async () => {
  const folder = newFolder({ 'runs/orders.jsonl': '{"id":1}\n', 'outside.jsonl': '' });
  const config = newFolder({ 'config.mjs': `export default { eventLog: ${JSON.stringify(join(folder, 'runs'))} };` });
  const { api, child, ended } = await startHistory('--config', join(config, 'config.mjs'));

  expect([await api('status'), await api('runs')]).toEqual([{ folder: join(folder, 'runs') }, []]);
  for (const file of ['orders.jsonl', '../outside.jsonl'])
    expect(await api('jobs', file)).toMatchObject({ error: { code: 'NOT_FOUND' } });
  child.kill('SIGINT');
  expect(await ended).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^History: http:\/\/127\.0\.0\.1:\d+\n0 runs/),
  });
});

test('history says what is wrong with its arguments', async () => {
  const folder = newFolder({ 'run.jsonl': '' });
  const cases: [string[], number, RegExp][] = [
    [[], 2, /Give one FOLDER/],
    [[folder, folder], 2, /Give one FOLDER/],
    [[folder, '--port', 'any'], 2, /--port/],
    [[join(folder, 'missing')], 1, /there is no such folder.*eventLog/],
    [[join(folder, 'run.jsonl')], 1, /that is not a folder/],
  ];
  for (const [args, code, err] of cases)
    expect(await afterglow(['history', ...args])).toEqual({ code, out: '', err: expect.stringMatching(err) });
});
