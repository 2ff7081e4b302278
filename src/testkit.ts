export * from '@afterglow/testkit';
