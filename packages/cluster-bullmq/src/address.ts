import type { Runtime } from '@afterglow/core';

/** What a worker needs in order to join the cluster that a driver's options name. */
interface ClusterAddress {
  url: string;
  name: string;
  /** The application's folder, if the options name one. */
  root: string | undefined;
}

/** Registered, since a program may hold two copies of this package. */
const ADDRESS = Symbol.for('afterglow.cluster.address');

/** The field is hidden, so that logging the options does not print the URL's password. */
export function withAddress(runtime: Runtime, address: ClusterAddress): Runtime {
  return Object.defineProperty(runtime, ADDRESS, { value: address });
}

/** `undefined` unless `executors` is what `bullmqCluster()` returned. */
export function addressOf(executors: unknown): ClusterAddress | undefined {
  return Object(executors)[ADDRESS];
}
