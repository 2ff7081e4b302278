/** Each way in which batches are stored needs code of its own. Much more than this would never be optimised. */
const MAX_CODE_LENGTH = 4000;

/** Adds up the distinct expressions that have been written for one block. */
export class CodeLength {
  readonly #expressions = new Set<string>();
  #length = 0;

  get isTooLong(): boolean {
    return this.#length > MAX_CODE_LENGTH;
  }

  add(expression: string): void {
    if (this.isTooLong || this.#expressions.has(expression)) return;
    this.#expressions.add(expression);
    this.#length += expression.length;
  }
}
