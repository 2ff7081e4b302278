const COUNTS = new Intl.NumberFormat('en-US');
const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** Stands for a figure that is zero or does not apply, so that the others stand out. */
export const NOTHING = '–';

export function count(value: number): string {
  return COUNTS.format(value);
}

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function size(bytes: number): string {
  const power = Math.min(SIZE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${SIZE_UNITS[power]}`;
}

export function duration(ms: number): string {
  if (ms > 0 && ms < 9.95) return `${ms.toFixed(1)} ms`;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 90_000) return `${(ms / 1000).toFixed(1)} s`;
  return ms < 5_400_000 ? `${(ms / 60_000).toFixed(1)} min` : `${(ms / 3_600_000).toFixed(1)} h`;
}

/** Never rounds up to 100% or down to 0%. */
export function percent(part: number, whole: number): string {
  if (part === 0) return '0%';
  return part >= whole ? '100%' : `${Math.min(99, Math.max(1, Math.round((100 * part) / whole)))}%`;
}

export function clock(time: number): string {
  const date = new Date(time);
  const day = date.toDateString() === new Date().toDateString() ? '' : `${date.toLocaleDateString()} `;
  return day + date.toTimeString().slice(0, 8);
}

export function orNothing(value: number | undefined, format: (value: number) => string): string {
  return value ? format(value) : NOTHING;
}

export function sum<T>(items: T[], amountOf: (item: T) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0);
}

/** Puts executor 2 before executor 10. */
export const compareNames = new Intl.Collator('en', { numeric: true }).compare;
