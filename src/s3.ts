export * from '@afterglow/store-s3';
