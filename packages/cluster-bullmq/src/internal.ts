// `@afterglow/cluster-bullmq/internal`: what `afterglow worker --config` needs. It is no part of the public API.
export { addressOf } from './address.js';
