// A partition's fingerprint stands for its content: equal fingerprints mean equal records, in any run.
// It has five parts, so that a miss can be explained.
import { digestOf } from '../support/digest.js';

export interface Fingerprint {
  code: string;
  values: string;
  imports: string;
  input: string;
  shuffles: string;
}

/** What a fingerprint's text starts with, by what is stored under it. */
const PREFIXES = { partition: '2-', mapOutput: '2a-', round: '2b-', version1: '' };

export type StoredKind = keyof typeof PREFIXES;

/** The `shuffles` part while a shuffle upstream has yet to be written. */
export const UNKNOWN = 'unknown';
/** A part to which nothing has been added. */
export const NONE = '0';

export function fingerprintText(fingerprint: Fingerprint, kind: StoredKind = 'partition'): string {
  const { code, values, imports, input, shuffles } = fingerprint;
  return PREFIXES[kind] + [code, values, imports, input, shuffles].join('-');
}

function parseFingerprint(text: string): Fingerprint {
  const [code, values, imports, input, shuffles] = text.split('-').slice(-5);
  return { code, values, imports, input, shuffles };
}

/** Those among the texts that are of this kind. */
export function fingerprintsOfKind(texts: Iterable<string>, kind: StoredKind): Fingerprint[] {
  return [...texts].flatMap((text) => {
    const fingerprint = parseFingerprint(text);
    return fingerprintText(fingerprint, kind) === text ? fingerprint : [];
  });
}

/** The same for partitions that differ only in which run's shuffles they were made from. */
export function beforeShuffles(fingerprint: Fingerprint): string {
  return fingerprintText({ ...fingerprint, shuffles: NONE });
}

/** One fingerprint for several partitions. A part that they all share stays as it is, however many there are. */
export function mergeFingerprints(fingerprints: Fingerprint[]): Fingerprint {
  if (fingerprints.length === 1) return fingerprints[0];
  const digestAll = (all: string[]): string => (all.includes(UNKNOWN) ? UNKNOWN : digestOf(all.join()));
  const merged = (name: keyof Fingerprint): string => {
    const all = fingerprints.map((each) => each[name]);
    return all.every((each) => each === all[0]) ? (all[0] ?? NONE) : digestAll(all);
  };
  return {
    code: merged('code'),
    values: merged('values'),
    imports: merged('imports'),
    input: digestAll(fingerprints.map(({ input }) => input)),
    shuffles: merged('shuffles'),
  };
}

/** One part from several digests. */
export function combineParts(parts: string[]): string {
  if (parts.includes(UNKNOWN)) return UNKNOWN;
  if (parts.length <= 1) return parts[0] ?? NONE;
  return parts.every((part) => part === NONE) ? NONE : digestOf(parts.join());
}
