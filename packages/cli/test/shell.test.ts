import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';

const BIN = fileURLToPath(new URL('../../../dist/bin.js', import.meta.url));
/** Makes the shell take its pipes for a terminal, so that it reads keys and draws progress. */
const AS_TERMINAL = ['--import', 'data:text/javascript,process.stdin.isTTY=process.stderr.isTTY=true'];
const [CTRL_C, CTRL_D, UP] = ['\x03', '\x04', '\x1b[A'];

function folder(): string {
  const dir = mkdtempSync(join(tmpdir(), 'shell-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  writeFileSync(join(dir, 'cow.txt'), 'I never saw\na purple cow\nI never hope\nto see one\n');
  return dir;
}

function start({ args = ['--no-ui'], node = [] as string[], cwd = folder() } = {}) {
  const env = { ...process.env, AFTERGLOW_HISTORY: join(cwd, 'history'), TERM: 'xterm', NO_COLOR: '1' };
  const child = spawn(process.execPath, [...node, BIN, 'shell', '--executors', '2', ...args], { cwd, env });
  onTestFinished(() => void child.kill());
  const seen = { out: '', err: '' };
  child.stdout.on('data', (chunk) => {
    seen.out += stripVTControlCharacters(String(chunk));
  });
  child.stderr.on('data', (chunk) => {
    seen.err += chunk;
  });
  const shows = (stream: 'out' | 'err', text: string | RegExp) =>
    expect.poll(() => seen[stream], { timeout: 30_000 }).toMatch(text);
  return {
    seen,
    shows,
    stdin: child.stdin,
    stdout: child.stdout,
    interrupt: () => child.kill('SIGINT'),
    ended: once(child, 'close').then(([code]) => ({ code, ...seen })),
    async type(keys: string, answer: string | RegExp) {
      seen.out = '';
      child.stdin.write(keys);
      await shows('out', answer);
    },
  };
}

function pipe(input: string, args?: string[]) {
  const shell = start({ args });
  shell.stdin.end(input);
  return shell.ended;
}

test('piped lines read a file, cache it, count twice, print the lineage and unpersist', async () => {
  const { code, out, err } = await pipe(`
    const shouted = sc.textFile('cow.txt', 2).map((line) => line.toUpperCase()).persist(StorageLevel.MEMORY_ONLY)
    await shouted.count()
    shouted.filter((line) => line.startsWith('I')).count()
    sc.getJobs().map((job) => job.stages[0].tasks.reduce((hits, task) => hits + task.cacheHits, 0))
    shouted
    shouted.toDebugString()
    void await shouted.unpersist()
    sc.getRDDStorageInfo()`);

  expect({ code, err }).toEqual({ code: 0, err: '' });
  expect(out.trimEnd().split('\n')).toEqual([
    '4',
    '2',
    '[ 0, 2 ]',
    expect.stringMatching(/map at <console>.*MEMORY_ONLY/),
    expect.stringMatching(/^\(2\) .*map at <console>/),
    expect.stringContaining('CachedPartitions: 2'),
    expect.stringContaining('textFile at <console>'),
    '[]',
  ]);
});

test('functions use whatever earlier lines declared', async () => {
  const result = await pipe(`
    const a = 1
    let b = 10
    var c = 100
    function double(n) {
      return 2 * n
    }
    class Box { constructor(n) { this.n = n } get next() { return this.n + a } }
    const d = await sc.parallelize([400, 600]).sum()
    const { basename } = await import('node:path')
    await sc.range(2).map((n) => new Box(double(n) + b + c + d).next + basename('/x/y')).collect()
    sc.range(1).map((n) => new Box(n)).first()`);

  expect(result).toEqual({ code: 0, out: "[ '1111y', '1113y' ]\nBox { n: 0 }\n", err: '' });
});

test('each piped line finishes before the next starts', async () => {
  const { out } = await pipe("await new Promise((done) => setTimeout(done, 200, 'slow'))\r\n'quick'");
  expect(out).toBe("'slow'\n'quick'\n");
});

test.each([
  ['a failed job', "await sc.range(1).map(() => { throw new Error('boom') }).count()", /USER_CODE.*boom/],
  ['a failed job with no await', "sc.textFile('absent.txt').count()", /INPUT_NOT_FOUND.*absent\.txt/],
  ['an unknown name', 'nope', /nope is not defined\n( +at REPL\S+\n)?$/],
  ['bad syntax', '1 +* 2', /SyntaxError/],
  ['a chain broken over lines', '  .map(String)', /starts with a dot/],
  ['a session that cannot be saved', '.save absent/session.js', /Failed to save/],
  ['a rejection that nobody awaits', "void Promise.reject(new Error('lost'))", /lost/],
])('%s goes to standard error and makes the exit code 1, and later lines run', async (_, line, message) => {
  expect(await pipe(`${line}\n6 * 7\n`)).toEqual({ code: 1, out: '42\n', err: expect.stringMatching(message) });
});

test.each([
  ['a timer', "void setTimeout(() => { throw new Error('early') }, 50)"],
  ['a rejection', "const behind = new Promise((_, fail) => setTimeout(fail, 50, new Error('early')))"],
])('%s of an earlier line does not cut short the line that is awaited', async (_, line) => {
  const result = await pipe(`${line}\nawait new Promise((done) => setTimeout(done, 150, 'slow'))\n'quick'\n`);
  expect(result).toEqual({ code: 1, out: "'slow'\n'quick'\n", err: expect.stringContaining('early') });
});

test('a loaded file runs once, and finishes before the next line starts', async () => {
  const cwd = folder();
  writeFileSync(
    join(cwd, 'setup.js'),
    "const lines = await sc.textFile('cow.txt')\n  .count()\nconsole.log('loaded')\n",
  );
  const shell = start({ cwd });
  shell.stdin.end('.load setup.js\nlines\n');
  expect(await shell.ended).toEqual({ code: 0, out: 'loaded\n4\n', err: '' });
});

test('a line that can never finish fails', async () => {
  const result = await pipe('await new Promise(() => {})\n6 * 7\n');
  expect(result).toEqual({ code: 1, out: '', err: expect.stringContaining('no later line was run') });
});

test('.exit keeps an exit code that a line set, and all the output for a slow reader', async () => {
  const shell = start();
  shell.stdout.pause();
  shell.stdin.write("process.exitCode = 3; console.log('x'.repeat(1e6)); console.error('printed')\n.exit\n");
  await shell.shows('err', 'printed');
  await sleep(500);
  shell.stdout.resume();
  const { code, out } = await shell.ended;
  expect([code, out.length]).toEqual([3, 1e6 + 1]);
});

test('input that ends in the middle of a statement fails', async () => {
  expect(await pipe('sc.range(\n')).toEqual({
    code: 1,
    out: '',
    err: expect.stringContaining('middle of a statement'),
  });
});

test('a job that no line awaited still finishes, and its failure counts', async () => {
  const result = await pipe('void sc.range(7).count().then(console.log).then(() => sc.range(0).first())');
  expect(result).toEqual({ code: 1, out: '7\n', err: expect.stringContaining('EMPTY_RDD') });
});

test('.exit leaves while the pipe is open and a timer is running', async () => {
  const shell = start();
  shell.stdin.write('setInterval(() => {}, 1000); 1\n.exit\n2\n');
  expect(await shell.ended).toEqual({ code: 0, out: '1\n', err: '' });
});

test.each([['--port x'], ['--port 70000'], ['script.js']])('the arguments %s are refused', async (args) => {
  expect(await pipe('', args.split(' '))).toEqual({ code: 2, out: '', err: expect.stringMatching(/port|Pipe it in/) });
});

test('the shell prints the address of a web UI that shows its jobs', async () => {
  const shell = start({ args: ['--port', '0'] });
  await shell.type('sc.range(5).count()\n', '5');
  await shell.shows('err', /Web UI: http.*\n/);
  const response = await fetch(`${/http:\S+/.exec(shell.seen.err)?.[0]}/api/v1/jobs`);
  expect(await response.json()).toMatchObject([{ name: 'count at <console>', status: 'succeeded' }]);
  shell.stdin.end();
  expect((await shell.ended).code).toBe(0);
});

test('on a terminal, a slow job shows progress, and Ctrl-C cancels it and keeps the cache', async () => {
  const shell = start({ node: AS_TERMINAL });
  await shell.shows('out', 'afterglow> ');
  await shell.type("const lines = sc.textFile('cow.txt', 2).cache(); await lines.count()\r", /^4$/m);
  const slow = 'sc.range(0, 9000, 1, 9000).mapAsync(() => new Promise((done) => setTimeout(done, 100)))';
  shell.stdin.write(`await ${slow}.count()\r`);
  await shell.shows('err', /\d+\/9000 tasks/);

  await shell.type(CTRL_C, /cancelled.*afterglow> /s);

  await shell.type('[sc.getJobs()[1].status, sc.getRDDStorageInfo()[0].numCachedPartitions]\r', "[ 'cancelled', 2 ]");
  shell.seen.err = '';
  await shell.type(`const behind = ${slow}.count()\r`, 'afterglow> ');
  await shell.type("setTimeout(() => console.log('a', 'second'), 1000); 0\r", 'a second');
  expect(shell.seen.err, 'no bar is drawn over the prompt').toBe('');
  shell.stdin.write(CTRL_D);
  expect((await shell.ended).code).toBe(0);
});

test('on a terminal, Ctrl-C ends an endless loop and not the shell', async () => {
  const shell = start({ node: AS_TERMINAL });
  await shell.shows('out', 'afterglow> ');
  await shell.type("await sc.range(9).persist('DISK_ONLY').count()\r", /^9$/m);
  await shell.type("require('node:fs').writeSync(1, 'LOOPING'.toLowerCase()); while (true) {}\r", 'looping');

  // While a line runs, a terminal sends the signal and not the key.
  shell.interrupt();

  await shell.shows('out', 'interrupted');
  await shell.type('sc.range(7).count()\r', /^7$/m);
  shell.stdin.write(CTRL_D);
  expect((await shell.ended).code).toBe(0);
});

test('on a terminal, Tab completes, and history outlives the shell', async () => {
  const cwd = folder();
  const first = start({ node: AS_TERMINAL, cwd });
  await first.shows('out', 'afterglow> ');
  await first.type('sc.appN', 'sc.appN');
  // Not the previews, which follow "// ". If Enter arrives together with Tab, both are taken for pasted text.
  await first.type('\t', /(?<!\/\/ )ame/);
  await first.type('\r', /^'shell'/m);
  await expect.poll(() => readFileSync(join(cwd, 'history'), 'utf8'), { timeout: 30_000 }).toContain('sc.appName');
  first.stdin.write(CTRL_D);
  await first.ended;

  const second = start({ node: AS_TERMINAL, cwd });
  await second.shows('out', 'afterglow> ');
  await second.type(UP, 'sc.appName');
  second.stdin.write(`${CTRL_C}${CTRL_D}`);
  expect((await second.ended).code).toBe(0);
});
