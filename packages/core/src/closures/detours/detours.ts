// Copying is tried first. Each time that it fails, one of the variables that led to the failure is given a detour, and
// it starts again. So a function that can be copied takes none.
import { Unencodable } from '../../codec/value-format.js';
import { hasCode } from '../../support/errors.js';
import { remember } from '../../support/remember.js';
import { type Detour, Obstacle, type UsedVariable } from './detour.js';
import { PathCutter } from './read-paths.js';
import { isBetterNotCopied, WAYS, type Way } from './ways.js';

/** Finding out that a package's object cannot be copied may take a second. */
const knownFailures = new WeakMap<object, Error>();

/** The detours of one function, or of whatever else is being sent. */
export class Detours {
  /** Whether a test runner's modules are imported, even if they could be copied. */
  importsModules: boolean;
  readonly paths = new PathCutter();
  /** The variable whose value is being copied. */
  current: UsedVariable | undefined;
  /** Why the latest failure could not be got round, if some way was tried. */
  obstacle: Obstacle | undefined;
  readonly #choices = new Map<object, Choice[]>();
  readonly #culprits = new WeakMap<object, UsedVariable[]>();

  constructor(importsModules = false) {
    this.importsModules = importsModules;
  }

  /** Runs `build` until it succeeds, or no detour is left. */
  retry<T>(build: () => T): T {
    for (;;) {
      try {
        return build();
      } catch (error) {
        const isRefusal = error instanceof Unencodable || hasCode(error, 'NOT_TRANSFERABLE');
        if (!isRefusal || !this.#choose(error, this.culpritsOf(error), WAYS)) throw error;
      }
    }
  }

  /** Throws at once if the value is known to need one, and has none yet. */
  of(used: UsedVariable): Detour | undefined {
    if (this.#choicesFor(used).length === 0) {
      const failure = knownFailures.get(used.value);
      if (failure) throw Object.assign(new Unencodable(failure.message), { path: used.name });
      if (isBetterNotCopied(used))
        this.#choose(
          undefined,
          [used],
          WAYS.filter((way) => !way.isForOneFunction),
        );
    }
    return this.#choicesFor(used).at(-1)?.detour;
  }

  /** Runs `copy`, and lays any failure to `used`. */
  within<T>(used: UsedVariable | undefined, copy: () => T): T {
    const before = this.current;
    this.current = used;
    try {
      return copy();
    } catch (error) {
      this.blame(error, used ? [used] : []);
      throw error;
    } finally {
      this.current = before;
    }
  }

  /** The variables that led to this failure, innermost first. */
  culpritsOf(error: Error): UsedVariable[] {
    return this.#culprits.get(error) ?? [];
  }

  /** If this failure lies in the declaration of a constant: why that constant could not simply be copied. */
  failureBehind(error: Error): Error | undefined {
    const choices = this.culpritsOf(error).flatMap((used) => this.#choicesFor(used));
    return choices.findLast(({ detour }) => detour.kind === 'remake')?.error;
  }

  blame(error: unknown, variables: UsedVariable[]): void {
    if (error instanceof Error && variables.length > 0 && !this.#culprits.has(error))
      this.#culprits.set(error, variables.flatMap(withOuter));
  }

  #choose(error: Error | undefined, culprits: UsedVariable[], ways: Way[]): boolean {
    this.obstacle = undefined;
    for (const way of ways) {
      for (const used of way.isOutermostFirst ? culprits.toReversed() : culprits) {
        if (this.#choicesFor(used).some((each) => each.way === way)) continue;
        const detour = this.#attempt(way, used, error, culprits);
        if (!detour) continue;
        remember(this.#choices, used.value, (): Choice[] => []).push({ used, way, detour, error });
        if (detour.kind === 'remake' && used === culprits[0] && error instanceof Unencodable)
          knownFailures.set(used.value, error);
        return true;
      }
    }
    return false;
  }

  #attempt(way: Way, used: UsedVariable, error: Error | undefined, culprits: UsedVariable[]): Detour | undefined {
    try {
      return way.find(used, { error, inner: culprits.slice(0, culprits.indexOf(used)) });
    } catch (obstacle) {
      if (!(obstacle instanceof Obstacle)) throw obstacle;
      this.obstacle ??= obstacle;
      return undefined;
    }
  }

  /** A detour that rests on what one function reads is that function's alone. */
  #choicesFor({ name, value, user }: UsedVariable): Choice[] {
    return (this.#choices.get(value) ?? []).filter(
      ({ used, way }) =>
        used.name === name && (way.isForOneFunction ? used.user.fn === user.fn : used.user.script === user.script),
    );
  }
}

interface Choice {
  used: UsedVariable;
  way: Way;
  detour: Detour;
  /** The failure that it was chosen for. */
  error: Error | undefined;
}

function withOuter(used: UsedVariable): UsedVariable[] {
  return [used, ...(used.outer ? withOuter(used.outer) : [])];
}
