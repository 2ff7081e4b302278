import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // The engine's behaviour is one suite, which runs on every runtime.
    projects: [
      {
        extends: true,
        test: { name: 'threads', include: ['test/**/*.test.{ts,mjs}', 'packages/*/test/**/*.test.{ts,mjs}'] },
      },
      {
        extends: true,
        test: { name: 'inline', include: ['test/engine/*.test.ts'], env: { AFTERGLOW_TEST_RUNTIME: 'inline' } },
      },
      {
        extends: true,
        test: { name: 'cluster', include: ['test/engine/*.test.ts'], env: { AFTERGLOW_TEST_RUNTIME: 'cluster' } },
      },
    ],
    // Limits that only a hang should reach, also on a slow machine.
    expect: { poll: { timeout: 30_000 } },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ACCESS_KEY_ID: 'afterglow',
      AWS_SECRET_ACCESS_KEY: 'afterglow-secret',
      AWS_REGION: 'us-east-1',
      // Tests reach only loopback, and reading a machine's certificates can triple the time to start each process.
      NODE_EXTRA_CA_CERTS: '',
    },
    // Tests load the built packages as an installed copy is loaded, not through Vite.
    server: { deps: { external: [/\/dist\//] } },
  },
});
