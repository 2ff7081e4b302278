export * from '@afterglow/testkit/servers';
