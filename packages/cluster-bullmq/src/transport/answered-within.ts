import { settledWithin } from '@afterglow/core/internal';

/** Settles like `answer`, or rejects after waiting for `ms`. A pause of this thread does not count. */
export async function answeredWithin<T>(answer: Promise<T>, ms: number): Promise<T> {
  if (await settledWithin(answer, ms)) return answer;
  throw new Error(`no answer for ${ms} ms`);
}
