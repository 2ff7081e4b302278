export * from '@afterglow/store-redis';
