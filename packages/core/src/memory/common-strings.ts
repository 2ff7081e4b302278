// Fields such as a level or a country repeat a few short strings. One copy of each saves memory, and V8
// compares its own canonical strings by address, without reading them.
import { intern } from '../codec/intern.js';

const MAX_LENGTH = 32;
const SLOTS = 512;

/** Notices the short strings that repeat. It looks in one slot, so a string that never repeats costs little. */
export class CommonStrings {
  readonly #texts = new Array<string>(SLOTS).fill('');
  readonly #isCanonical = new Uint8Array(SLOTS);

  /** The canonical copy of `text`, if an equal string came by lately. */
  find(text: string): string | undefined {
    const { length } = text;
    if (length < 2 || length > MAX_LENGTH) return undefined;
    const slot = (length * 97 + text.charCodeAt(length >> 1) * 31 + text.charCodeAt(length - 1)) & (SLOTS - 1);
    if (this.#texts[slot] !== text) {
      this.#texts[slot] = text;
      this.#isCanonical[slot] = 0;
      return undefined;
    }
    if (this.#isCanonical[slot] === 0) this.#texts[slot] = intern(text);
    this.#isCanonical[slot] = 1;
    return this.#texts[slot];
  }
}
