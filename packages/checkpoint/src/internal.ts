// `@afterglow/checkpoint/internal`: what `afterglow-rdd` and the command share. It is no part of the public API.
export { checkpointerAt, durableStoreAt } from './default-stores.js';
export { storeUnder } from './store-under.js';
