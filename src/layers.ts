export * from '@afterglow/store-layers';
