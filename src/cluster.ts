export * from '@afterglow/cluster-bullmq';
