import { plainValues } from './page-values.js';
import type { Page } from './pages.js';

const NO_PAGE: Page = { length: 0, values: plainValues([], undefined) };

/** A position among the entries of a leaf. It decodes each page when it gets there. */
export class Cursor {
  readonly #pages: Iterator<Page>;
  #page = NO_PAGE;
  #entry = 0;
  #value = 0;

  constructor(pages: Iterator<Page>) {
    this.#pages = pages;
  }

  hasNext(): boolean {
    return this.#entry < this.#page.length || this.#turnPage();
  }

  /** Whether the next entry belongs to the list at this level that is being read. */
  continues(repetition: number): boolean {
    return this.hasNext() && this.#page.repetitions?.[this.#entry] === repetition;
  }

  /** The definition level of the next entry, whose leaf or a parent of it must be optional or repeated. */
  definition(): number {
    this.#expectNext();
    return this.#page.definitions?.[this.#entry] ?? 1;
  }

  /** Passes an entry that has no value. */
  skip(): void {
    this.#expectNext();
    this.#entry++;
  }

  next(): unknown {
    this.skip();
    const { values } = this.#page;
    if (this.#value >= values.length) throw new Error('a page has too few values');
    return values.at(this.#value++);
  }

  /** The next `count` entries at once, if they are in one page that holds nothing but values. */
  nextRun(count: number): ArrayLike<unknown> | undefined {
    this.#expectNext();
    const { length, values } = this.#page;
    const [start, end] = [this.#entry, this.#entry + count];
    if (values.length !== length || end > length) return undefined;
    this.#entry = this.#value = end;
    return values.run(start, count);
  }

  #expectNext(): void {
    if (!this.hasNext()) throw new Error('it has fewer values than rows');
  }

  #turnPage(): boolean {
    const { done, value } = this.#pages.next();
    if (done) return false;
    [this.#page, this.#entry, this.#value] = [value, 0, 0];
    return this.hasNext();
  }
}
