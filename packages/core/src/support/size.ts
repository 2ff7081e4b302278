import { invalid } from './check.js';

/**
 * A number of bytes, or text such as `'512MiB'` or `'1.5 GB'`. `MB` is decimal, while `MiB` and a bare `m` are binary.
 */
export type Size = number | string;

const PREFIXES = 'kmgt';
// Not the `bytes` package, which takes `MB` as binary and reads both `512MiB` and `512m` as 512 bytes.
const SIZE = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?)(b?)|b)?\s*$/i;

/**
 * Converts a size such as `'512MiB'` to a number of bytes. `MB` is decimal, while `MiB` and a bare `m` are binary. If
 * the size is invalid, it throws `INVALID_ARGUMENT` with `name` as the name of the option.
 */
export function parseSize(name: string, size: Size): number {
  if (typeof size === 'number' && Number.isFinite(size) && size >= 0) return Math.floor(size);
  const match = typeof size === 'string' ? SIZE.exec(size) : null;
  if (!match) throw invalid(name, "a number of bytes, zero or more, or text such as '512MiB'", size);
  const [, amount, prefix, binary, bytes] = match;
  const power = prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  return Math.floor(Number(amount) * (bytes && !binary ? 1000 : 1024) ** power);
}

/** Writes a number of bytes for people to read, such as `0.0 B` or `1.5 MiB`. */
export function formatSize(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(1)} ${units[power]}`;
}

export function totalSize(parts: { size: number }[]): number {
  return parts.reduce((sum, { size }) => sum + size, 0);
}
