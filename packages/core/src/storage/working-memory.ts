import type { MemoryBudget } from './memory-budget.js';

/** Every table may use this much, so that a task gets on under any budget. */
const ALLOWANCE = 256 * 1024;

/** The share of the budget held by one hash table or sort buffer. */
export class WorkingMemory {
  readonly #budget: MemoryBudget;
  #held = 0;

  constructor(budget: MemoryBudget) {
    this.#budget = budget;
  }

  /** Whether the table may be this large. It displaces cached blocks only until it has half of the budget. */
  async allows(bytes: number): Promise<boolean> {
    const more = Math.ceil(bytes) - ALLOWANCE - this.#held;
    if (more <= 0) return true;
    const sparesCache = this.#held + more > this.#budget.maxBytes / 2;
    if (!(await this.#budget.reserve(more, { owner: 'task', sparesCache }))) return false;
    this.#held += more;
    return true;
  }

  release(): void {
    this.#budget.release(this.#held);
    this.#held = 0;
  }
}
