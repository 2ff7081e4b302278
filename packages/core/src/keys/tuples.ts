// Keys such as [country, status] are mostly a few that repeat. So a guess is tried before a tuple is hashed.
import { isInteger } from './hash.js';

export const GUESSES = 1024;

/** A number below `GUESSES`, from the whole numbers in a tuple and the ends of its strings. */
export function signatureOf(tuple: unknown[]): number {
  let signature = 0;
  for (let i = 0; i < tuple.length; i++) {
    const part = tuple[i];
    if (typeof part === 'string' && part.length > 0)
      signature += part.length + 3 * part.charCodeAt(0) + 7 * part.charCodeAt(part.length - 1);
    else if (isInteger(part)) signature += part | 0;
    signature = (signature * 37) & (GUESSES - 1);
  }
  return signature;
}

/** If not, the two may still be equal as keys. */
export function haveSameParts(known: unknown, tuple: unknown[]): boolean {
  if (!Array.isArray(known) || known.length !== tuple.length) return false;
  for (let i = 0; i < tuple.length; i++) if (known[i] !== tuple[i]) return false;
  return true;
}
