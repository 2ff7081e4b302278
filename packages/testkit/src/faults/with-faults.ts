import type { StoreBackend } from '@afterglow/core';
import { checkOptions, wrapStore } from '@afterglow/core/backend';
import { checkInteger, invalid, MAX_TIMER_MS } from '@afterglow/core/internal';
import { type FaultOptions, faultyStore, METHODS } from './faulty-store.js';

const OPTIONS = ['seed', 'failureRate', 'damageRate', 'maxDelayMs', 'maxFaultsPerKey', 'methods'] as const;

/** Wraps a store so that its calls fail, are slow or return damaged bytes at random. Use it to test how a job copes. */
export function withFaults(backend: StoreBackend, options: FaultOptions): StoreBackend {
  const {
    seed = 0,
    failureRate = 0,
    damageRate = 0,
    maxDelayMs = 0,
    maxFaultsPerKey = Number.MAX_SAFE_INTEGER,
    methods = METHODS,
  } = checkOptions('withFaults()', options, OPTIONS);
  if (!Array.isArray(methods) || !methods.every((method) => METHODS.includes(method)))
    throw invalid('methods', `an array with some of ${METHODS.join(', ')}`, methods);
  const settings = {
    seed: checkInteger('seed', seed),
    failureRate: checkRate('failureRate', failureRate),
    damageRate: checkRate('damageRate', damageRate),
    maxDelayMs: checkInteger('maxDelayMs', maxDelayMs, 0, MAX_TIMER_MS),
    maxFaultsPerKey: checkInteger('maxFaultsPerKey', maxFaultsPerKey),
    methods: [...methods],
  };
  return wrapStore(backend, (store, site) => faultyStore(store, site, settings));
}

function checkRate(name: string, rate: unknown): number {
  if (typeof rate === 'number' && rate >= 0 && rate <= 1) return rate;
  throw invalid(name, 'a number from 0 to 1', rate);
}
