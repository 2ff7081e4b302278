/** Afterglow takes an error with this name and a code for one of its own, so a backend need not import it. */
export function afterglowError(code, message, cause) {
  return Object.assign(new Error(message, { cause }), { name: 'AfterglowError', code });
}

const UNAVAILABLE = [
  'STORE_UNAVAILABLE',
  'is not available',
  'Check the URL, and that it is up and has connections to spare.',
];
const FAILED = ['STORE_FAILED', 'failed a statement', "See the server's log."];

/** By SQLSTATE, whose first two characters are its class. */
const KINDS = [
  [/^28/, 'STORE_REFUSED', 'refused the login', 'Check the user and the password.'],
  [/^3D/, 'STORE_REFUSED', 'has no such database', 'Create it, or check the URL.'],
  [/^42501/, 'STORE_REFUSED', 'refused a statement', "Grant the user rights to the store's tables, or to create them."],
  [/^53100/, 'STORE_FULL', 'is full', 'Unpersist RDDs, prune checkpoints, or give it a larger disk.'],
  [/^(08|25006|53|57)/, ...UNAVAILABLE],
];

/** Gives an error of `pg` a code and a remedy. Only an error that the server sent has a severity. */
export function translate(error, location) {
  const kind = error.severity ? (KINDS.find(([state]) => state.test(error.code))?.slice(1) ?? FAILED) : UNAVAILABLE;
  const [code, problem, remedy] = kind;
  return afterglowError(code, `Postgres at ${location} ${problem} (${error.message || error.code}). ${remedy}`, error);
}
