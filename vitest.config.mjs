import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.{ts,mjs}', 'packages/*/test/**/*.test.{ts,mjs}'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ACCESS_KEY_ID: 'afterglow',
      AWS_SECRET_ACCESS_KEY: 'afterglow-secret',
      AWS_REGION: 'us-east-1',
    },
    // Tests load the built packages as an installed copy is loaded, not through Vite.
    server: { deps: { external: [/\/dist\//] } },
  },
});
