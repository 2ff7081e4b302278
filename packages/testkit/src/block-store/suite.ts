import type { StoreBackend } from '@afterglow/core';
import { type CheckOptions, checkOpenable, type Suite, suiteOf } from '../run.js';
import { expiryChecks } from './expiry.js';
import { makeFixture } from './fixture.js';
import { durableChecks, lifetimeChecks, outageChecks, sharedChecks } from './lifetime.js';
import { listingChecks } from './listing.js';
import { rangeChecks } from './ranges.js';
import { readingChecks } from './reading.js';
import { durableTravelChecks, ownTravelChecks, sharedTravelChecks } from './travelling.js';
import { writingChecks } from './writing.js';

export function blockStoreSuite(backend: StoreBackend, options: CheckOptions): Suite {
  checkOpenable('a store backend', backend);
  const checks = {
    ...readingChecks,
    ...rangeChecks,
    ...writingChecks,
    ...expiryChecks,
    ...listingChecks,
    ...lifetimeChecks,
    ...(backend.shared ? { ...sharedChecks, ...sharedTravelChecks } : ownTravelChecks),
    ...(backend.durable && { ...durableChecks, ...durableTravelChecks }),
    ...(options?.outage && outageChecks),
  };
  return suiteOf(checks, () => makeFixture(backend, options), options);
}
