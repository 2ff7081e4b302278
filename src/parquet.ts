export * from '@afterglow/format-parquet';
