// One project, as people write them, under each of the tools that they run it with.
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { newProject, ROOT, runNode } from '../support/programs.mjs';
import { nodeThatStripsTypes } from '../support/servers/programs.mjs';

const tool = (path) => join(ROOT, 'node_modules', path);

const REPORT = {
  rows: [
    { title: 'Office Supplies', total: '€23.76' },
    { title: 'Travel', total: '€196.99' },
  ],
  large: ['120.05'],
  distinctAmounts: 3,
  warnings: [],
};

const SETTINGS = {
  'package.json': JSON.stringify({
    type: 'module',
    jest: {
      extensionsToTreatAsEsm: ['.ts'],
      transform: { '\\.ts$': ['babel-jest', { presets: ['@babel/preset-typescript'] }] },
      cacheDirectory: '<rootDir>/cache',
    },
  }),
  // Linked packages are outside node_modules, where Vite would load them itself.
  'vitest.config.js': 'export default { test: { globals: true, server: { deps: { external: [/\\/dist\\//] } } } };',
  'tsconfig.json': JSON.stringify({
    include: ['src'],
    compilerOptions: {
      strict: true,
      noUncheckedIndexedAccess: true,
      erasableSyntaxOnly: true,
      verbatimModuleSyntax: true,
      allowImportingTsExtensions: true,
      module: 'nodenext',
      types: ['node'],
      skipLibCheck: true,
      noEmit: true,
    },
  }),
};

function newInvoiceProject() {
  const project = newProject(SETTINGS, ['@babel', 'decimal.js', 'lodash', 'openai', 'pino', 'zod']);
  cpSync(join(ROOT, 'test/programs/invoices'), project, { recursive: true });
  return project;
}

/** Answers as a model would. Gives its address, and the texts that it has been asked about. */
async function startModel() {
  const asked = [];
  const server = createServer(async (request, response) => {
    const { content } = (await json(request)).messages[0];
    asked.push(content);
    const message = { content: content.startsWith('Train') ? 'travel' : 'office supplies' };
    response.setHeader('content-type', 'application/json').end(JSON.stringify({ choices: [{ message }] }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return { asked, env: { MODEL_URL: `http://127.0.0.1:${server.address().port}` } };
}

const script = (args, findNode) => async (project, env) => {
  const { stdout, stderr } = await runNode(project, args, env, await findNode?.());
  expect(stderr.match(/not an invoice/g)).toHaveLength(1);
  return JSON.parse(stdout);
};

const runner = (args) => async (project, env) => {
  await runNode(project, args, { ...env, RUNNER: 'runner' });
  return JSON.parse(readFileSync(join(project, 'runner.json'), 'utf8'));
};

const bundle = (format, file) => (project, env) => {
  const options = { bundle: true, minify: true, platform: 'node', packages: 'external', format } as const;
  buildSync({ ...options, entryPoints: [join(project, 'src/main.ts')], outfile: join(project, file) });
  return script([file])(project, env);
};

test.each([
  ['tsx', script([tool('tsx/dist/cli.mjs'), 'src/main.ts'])],
  ["Node's type stripping", script(['src/main.ts'], nodeThatStripsTypes)],
  ['Vitest', runner([tool('vitest/vitest.mjs'), 'run'])],
  ['Jest', runner(['--experimental-vm-modules', tool('jest/bin/jest.js')])],
  ['esbuild, as a minified ES module', bundle('esm', 'bundle.mjs')],
  ['esbuild, as minified CommonJS', bundle('cjs', 'bundle.cjs')],
])('the report is the same under %s', { timeout: 300_000 }, async (_, run) => {
  const { asked, env } = await startModel();
  expect(await run(newInvoiceProject(), env)).toEqual(REPORT);
  expect(asked.sort()).toEqual(['Paper', 'Toner', 'Train to Ghent', 'Train to Lyon']);
});

test('the project is strict TypeScript', async () => {
  const { stdout } = await runNode(newInvoiceProject(), [tool('typescript/bin/tsc'), '--listFiles']);
  expect(stdout).toContain('report.ts');
});
