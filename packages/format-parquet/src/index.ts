export type { ParquetOptions, ParquetSchema, ParquetType } from './options.js';
export { parquet } from './parquet.js';
