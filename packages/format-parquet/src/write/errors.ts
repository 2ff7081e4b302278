import { AfterglowError } from '@afterglow/core/backend';
import { show } from '../messages.js';

/** `problem` goes on from "The field …", and ends with the remedy. */
export function invalidField(path: string, problem: string): AfterglowError {
  return new AfterglowError('INVALID_RECORD', `A record cannot be saved as Parquet: its field "${path}" ${problem}.`);
}

export function notAnObject(record: unknown): AfterglowError {
  const message = `A record that is saved as Parquet must be an object with a field for each column, but one is ${show(record)}. Make it an object first, as in map((value) => ({ value })).`;
  return new AfterglowError('INVALID_RECORD', message);
}
