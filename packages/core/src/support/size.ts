import { invalid } from './check.js';

/** A number of bytes, or text such as `'512MiB'` or `'1.5 GB'`. */
export type Size = number | string;

const PREFIXES = 'kmgt';
const SIZE = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?)(b?)|b)?\s*$/i;

/**
 * Reads a size. `MB` is decimal; `MiB`, and a bare `m` as Spark writes it, are binary.
 * Not the `bytes` package, which takes `MB` as binary and reads both `512MiB` and `512m` as 512 bytes.
 */
export function parseSize(name: string, size: Size): number {
  if (typeof size === 'number' && Number.isFinite(size) && size >= 0) return Math.floor(size);
  const match = typeof size === 'string' ? SIZE.exec(size) : null;
  if (!match) throw invalid(name, "a number of bytes, zero or more, or text such as '512MiB'", size);
  const [, amount, prefix, binary, bytes] = match;
  const power = prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  return Math.floor(Number(amount) * (bytes && !binary ? 1000 : 1024) ** power);
}

/** Writes a size as Spark does: `0.0 B`, `1.5 MiB`. */
export function formatSize(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(1)} ${units[power]}`;
}

export function totalSize(parts: { size: number }[]): number {
  return parts.reduce((sum, { size }) => sum + size, 0);
}
