// The option `setup` may change what any function does, so it counts with each of them.
import type { CodeDigest, Ingredient } from './scheme.js';

/** Among the ingredients of every run that has one, so that a later run can tell that it is gone. */
export const HAS_SETUP: Ingredient = { part: 'code', name: 'setup', digest: 'setup' };

/** The first release had no `setup`. As a value, this keeps what it stored from matching even under a `version`. */
export const SETUP_IN_VERSION_1: CodeDigest = {
  code: [],
  values: [HAS_SETUP.digest],
  imports: [],
  positional: false,
  ingredients: [],
  doubts: [],
};

/** Has each of its ingredients name `setup`, for the explanation of a miss. */
export function namingSetup(digest: CodeDigest): CodeDigest {
  const named = digest.ingredients.map((each) =>
    each.name.endsWith(HAS_SETUP.name) ? each : { ...each, name: `${each.name}, for setup` },
  );
  return { ...digest, ingredients: [HAS_SETUP, ...named] };
}

export function withSetup<D extends CodeDigest>(digest: D, setup: CodeDigest | undefined): D {
  if (!setup) return digest;
  return {
    ...digest,
    code: [...digest.code, ...setup.code],
    values: [...digest.values, ...setup.values],
    imports: [...digest.imports, ...setup.imports],
    ingredients: [...digest.ingredients, ...setup.ingredients],
    doubts: [...digest.doubts, ...setup.doubts],
  };
}
