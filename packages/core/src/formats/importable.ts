// The build makes this an entry point, which puts the code below in another file than the formats that call it.
// So when a user's format is built on one of ours, executors import this code. It could not be copied to them.
export { readCsv, scanQuotes } from './csv/read-csv.js';
export { amendHeaders, checkCsvParts } from './csv/saved-csv.js';
export { csvLineWriter } from './csv/write-csv.js';
export { readJsonLines } from './json/read-json-lines.js';
export { jsonLine } from './json/write-json.js';
export { TextReader } from './text/text-reader.js';
export { writeLines } from './text/write-lines.js';
