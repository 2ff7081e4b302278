// A non-enumerable field is often a cache or a raw input. One that no code mentions should not make a parcel large.
import { remember } from '../support/remember.js';
import { type Amendment, type FieldAmendment, objectOf } from './amendments.js';
import type { DryRuns } from './dry-run.js';
import type { CodeNode } from './parcel.js';
import { sourceOf } from './syntax.js';

/** Up to this size, a value costs about as much as the refusal that would take its place. */
const SMALL_BYTES = 1024;
const MAX_UNREFERENCED_BYTES = 1024 * 1024;

export class UnreferencedFields {
  readonly #dryRuns: DryRuns;
  /** By value, since many objects may hold the same one. */
  readonly #fits = new Map<unknown, boolean>();
  #room = MAX_UNREFERENCED_BYTES;

  constructor(dryRuns: DryRuns) {
    this.#dryRuns = dryRuns;
  }

  /** `code` gives the text that has travelled so far. */
  isTooLarge(amendment: Amendment, code: () => string): amendment is FieldAmendment {
    if (amendment.kind !== 'field' || amendment.field.enumerable || typeof amendment.key !== 'string') return false;
    const { key, field } = amendment;
    const size = this.#dryRuns.sizeOf(field.value);
    if (size <= SMALL_BYTES) return false;
    const name = new RegExp(`(?<![\\w$])${key.replace(/\W/g, '\\$&')}(?![\\w$])`);
    if (name.test(code()) || name.test(methodsOf(objectOf(amendment)))) return false;
    return !remember(this.#fits, field.value, () => {
      if (size > this.#room) return false;
      this.#room -= size;
      return true;
    });
  }
}

/** The source of these nodes, with the constants that they capture, since a string may be used as a key. */
export function codeOf(nodes: CodeNode[]): string {
  const parts = nodes.flatMap((node) => {
    if (node.kind === 'class' || node.kind === 'remade') return codeOf(node.parcel.nodes);
    if (node.kind !== 'function') return [];
    return [node.text, ...node.variables.map(([, slot]) => ('constant' in slot ? slot.constant : ''))];
  });
  return parts.join('\n');
}

/** An imported class does not travel, but its methods read the copy all the same. */
function methodsOf(holder: object): string {
  const prototype = Object.getPrototypeOf(holder);
  if (!prototype) return '';
  const parts = Object.values(Object.getOwnPropertyDescriptors(prototype)).flatMap((field) => Object.values(field));
  return [...parts.filter((part) => typeof part === 'function').map(sourceOf), methodsOf(prototype)].join('\n');
}
