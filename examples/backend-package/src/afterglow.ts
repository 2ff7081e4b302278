// Only a layer needs this file. It loads Afterglow's helpers from whichever package the application has installed.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

function findHelpers(): string {
  try {
    return require.resolve('afterglow-rdd/backend');
  } catch {
    return require.resolve('@afterglow/core/backend');
  }
}

export const { wrapStore }: typeof import('#afterglow/backend') = require(findHelpers());
