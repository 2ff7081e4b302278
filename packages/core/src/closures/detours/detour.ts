import type { InspectedFunction } from '../inspected-function.js';
import type { ImportNode } from '../parcel.js';
import type { SyntaxVariable } from '../syntax.js';

/** A variable that one of the user's functions uses. */
export interface UsedVariable {
  name: string;
  value: object;
  /** Absent for a global. */
  variable: SyntaxVariable | undefined;
  user: InspectedFunction;
  /** The variable whose value led to that function. */
  outer?: UsedVariable;
}

/** A variable whose object is copied, for the function that is being sent or else for a maker. */
export interface CopiedVariable extends UsedVariable {
  maker: Maker | undefined;
}

/** How a variable reaches the executors if its value cannot be copied. */
export type Detour =
  { kind: 'paths' } | { kind: 'empty' } | { kind: 'import'; node: ImportNode } | { kind: 'remake'; maker: Maker };

/** A function that runs a constant's declaration again. */
export interface Maker extends InspectedFunction {
  /** The constant's. Empty for statements that only give settings to a package. */
  name: string;
  /** An object that only this run of the declaration gave. */
  made: object;
  /** The statements of the script that may have changed what it makes, or what it makes that from. */
  changes: Change[];
  isPerTask: boolean;
}

export interface Change {
  /** Where it is in the script. */
  offset: number;
  /** For people, as in `"log" is changed at job.ts:7`. */
  description: string;
  /** Whether the driver has all but surely run it, and it matters to the records. */
  isSure: boolean;
}

/** Why a value cannot be made again in the executors. The message completes "…, since". */
export class Obstacle extends Error {
  readonly remedy: string | undefined;

  constructor(reason: string, remedy?: string) {
    super(reason);
    this.remedy = remedy;
  }
}

export function unlessObstacle<T>(find: () => T): T | undefined {
  try {
    return find();
  } catch (error) {
    if (error instanceof Obstacle) return undefined;
    throw error;
  }
}

/** `change` says what has happened to the constant on the driver. */
export function lacksChange(name: string, change: string): string {
  return (
    `"${name}" cannot be copied, so each executor runs its declaration again. But ${change}, and the executors ` +
    'would miss that change. Make the change a part of the declaration, as in const value = makeValue().'
  );
}
