import { readFileSync } from 'node:fs';
import semver from 'semver';
import { expect, test } from 'vitest';

const read = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));
const { dependencies, engines } = read('../package.json');

test('later releases of the SDK may be installed', () => {
  expect(semver.satisfies('3.9999.0', dependencies['@aws-sdk/client-s3'])).toBe(true);
});

// The root package bundles the locked versions, so an update on a newer Node would break its users on the oldest.
test('every locked package of the SDK runs on the oldest Node that we support', () => {
  const oldestNode = semver.minVersion(engines.node);
  const sdk = Object.entries(read('../../../package-lock.json').packages).filter(([path]) =>
    /node_modules\/@(aws|smithy)/.test(path),
  );
  const tooNew = sdk.filter(([, locked]) => !semver.satisfies(oldestNode, locked.engines?.node ?? '*'));

  expect(sdk.map(([path]) => path)).toContain('node_modules/@aws-sdk/client-s3');
  expect(tooNew.map(([path]) => path)).toEqual([]);
});
