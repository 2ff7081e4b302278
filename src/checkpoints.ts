export * from '@afterglow/checkpoint/manage';
