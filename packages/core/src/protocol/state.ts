// The driver asks an executor what the state that functions can reach looks like there, to compare it with its own.
import type { ImportNode } from '../closures/parcel.js';
import type { Route } from '../closures/routes.js';

/** The answer is an outline for each route. */
export interface StateProbe {
  /** To load first, as a task would. A module may change others as it loads. */
  imports: ImportNode[];
  routes: Route[];
}
