import { type Fields, isObject } from '../../codec/objects.js';

/** How long an error asks for no more calls, if it does. */
export function retryAfterMs(error: unknown): number | undefined {
  if (!isObject(error)) return undefined;
  const headers = [error.headers, isObject(error.response) ? error.response.headers : undefined].filter(isObject);
  const asked = [error.retryAfterMs, ...headers.map((each) => parseRetryAfter(retryAfterIn(each)))];
  return asked.find((ms): ms is number => typeof ms === 'number' && Number.isFinite(ms) && ms > 0);
}

/** Clients give a `Headers`, a map, or a plain object whose names may be in any case. */
function retryAfterIn(headers: Fields): unknown {
  const entries = headers instanceof Map ? [...headers] : Object.entries(headers);
  const [, value] = entries.find(([name]) => String(name).toLowerCase() === 'retry-after') ?? [];
  return value ?? (typeof headers.get === 'function' ? headers.get('retry-after') : undefined);
}

/** The header holds seconds, or a date. */
function parseRetryAfter(value: unknown): number {
  const text = String(value ?? '');
  return Number.isNaN(Number(text)) ? Date.parse(text) - Date.now() : Number(text) * 1000;
}
