export { bullmqCluster, type ClusterOptions } from './driver/cluster.js';
export { type ClusterWorker, startWorker, type WorkerOptions } from './worker/worker.js';
