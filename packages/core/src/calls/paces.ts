import type { Rate } from '../operators/calls.js';
import type { PlanNode } from '../plan/node.js';
import { remember } from '../support/remember.js';
import { RateLimit } from './rate-limit.js';

/** How fast one step may call. It lasts from job to job, as a server's limits do. */
export interface Pace {
  readonly rateLimit: RateLimit | undefined;
  /** Until when a server has asked for no calls, by `performance.now()`. */
  heldUntil: number;
}

export class Paces {
  readonly #paces = new WeakMap<PlanNode, Pace>();

  of(node: PlanNode, rate: Rate | undefined): Pace {
    return remember(this.#paces, node, () => ({ rateLimit: rate && new RateLimit(rate), heldUntil: 0 }));
  }

  hold(node: PlanNode, ms: number): void {
    const pace = this.#paces.get(node);
    if (pace) pace.heldUntil = Math.max(pace.heldUntil, performance.now() + ms);
  }
}
