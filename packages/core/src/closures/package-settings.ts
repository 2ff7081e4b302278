// A package's tables also hold caches and counters, so only settings that are known by name can be compared.
import type { Fields } from '../codec/objects.js';

interface KnownPackage {
  /** The file that holds its settings. */
  file: RegExp;
  /** Reads the exports of that file. Each key completes "… differs in the executors". */
  settingsIn(exports: never): Fields;
}

interface Dayjs {
  locale(): string;
  prototype: object;
}

const DECIMAL = ['precision', 'rounding', 'toExpNeg', 'toExpPos', 'minE', 'maxE', 'modulo', 'crypto'];
const LUXON = ['defaultLocale', 'defaultNumberingSystem', 'defaultOutputCalendar', 'throwOnInvalid', 'now'];

const KNOWN: Record<string, KnownPackage> = {
  'decimal.js': {
    file: /[\\/]decimal\.js[\\/]decimal\.m?js$/,
    settingsIn: ({ Decimal }: { Decimal: Fields }) => fieldsOf(Decimal, 'Decimal', DECIMAL),
  },
  dayjs: {
    file: /[\\/]dayjs[\\/]dayjs\.min\.js$/,
    settingsIn: (dayjs: Dayjs) => ({
      'dayjs.locale()': dayjs.locale(),
      // A plugin adds methods, or wraps those that are there.
      'what dayjs.extend() has added': [dayjs, dayjs.prototype]
        .flatMap((holder) => Object.entries(holder).filter(([, each]) => typeof each === 'function'))
        .map(([name, method]) => `${name} ${method}`)
        .sort()
        .join(),
    }),
  },
  luxon: {
    file: /[\\/]luxon[\\/]build[\\/]\w+[\\/]luxon\.m?js$/,
    settingsIn({ Settings }: { Settings: Fields & { defaultZone: Fields } }) {
      const zone = Settings.defaultZone;
      // Asking the system's zone for its name is slow.
      const name = zone.type === 'system' ? '' : zone.name;
      return { 'Settings.defaultZone': name, ...fieldsOf(Settings, 'Settings', LUXON) };
    },
  },
};

/** The name of the package whose settings are in this file, if they are known. */
export function packageWithSettingsIn(file: string): string | undefined {
  return Object.keys(KNOWN).find((name) => KNOWN[name].file.test(file));
}

export function settingsOf(name: string, exports: unknown): Fields {
  return KNOWN[name].settingsIn(exports as never);
}

function fieldsOf(holder: Fields, name: string, keys: string[]): Fields {
  return Object.fromEntries(keys.map((key) => [`${name}.${key}`, holder[key]]));
}
