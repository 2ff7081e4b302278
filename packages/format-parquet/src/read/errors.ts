import { AfterglowError } from '@afterglow/core/backend';

/** `problem` goes on from "The file …", and ends with the remedy. */
export function unreadable(path: string, problem: string, cause?: unknown): AfterglowError {
  return new AfterglowError('INPUT_UNREADABLE', `The file ${path} ${problem}.`, cause ? { cause } : undefined);
}

/** For whatever decoding throws. Nothing that reads the file system may be blamed in this way. */
export function damaged(path: string, part: string, cause: unknown): AfterglowError {
  if (cause instanceof AfterglowError) return cause;
  const reason = cause instanceof Error ? cause.message : String(cause);
  const remedy = 'Copy it again from its source, or have it written again';
  return unreadable(path, `is damaged: ${part} cannot be read as Parquet (${reason}). ${remedy}`, cause);
}
