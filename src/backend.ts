export * from '@afterglow/core/backend';
