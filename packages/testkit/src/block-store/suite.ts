import type { StoreBackend } from '@afterglow/core';
import { type CheckOptions, checkOpenable, type Suite, suiteOf } from '../run.js';
import { makeFixture } from './fixture.js';
import { durableChecks, lifetimeChecks, outageChecks, sharedChecks } from './lifetime.js';
import { listingChecks } from './listing.js';
import { readingChecks } from './reading.js';
import { writingChecks } from './writing.js';

export function blockStoreSuite(backend: StoreBackend, options: CheckOptions): Suite {
  checkOpenable('a store backend', backend);
  const checks = {
    ...readingChecks,
    ...writingChecks,
    ...listingChecks,
    ...lifetimeChecks,
    ...(backend.shared && sharedChecks),
    ...(backend.durable && durableChecks),
    ...(options?.outage && outageChecks),
  };
  return suiteOf(checks, () => makeFixture(backend, options), options);
}
