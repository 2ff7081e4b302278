import { afterglowError } from './errors.js';
import { openStore } from './store.js';

/**
 * Keeps blocks in PostgreSQL. It is shared and durable, so it serves as a tier and for checkpoints.
 *
 * @param {object} options
 * @param {string} options.url `postgres://user:password@host:5432/database`, with any parameters that `pg` knows.
 * @param {string} [options.table] The table of blocks. Their bytes go into a second one, whose name ends in `_chunks`.
 */
export function postgresStore(options) {
  const { url, table = 'afterglow_blocks', ...others } = options ?? {};
  const address = addressOf(url);
  const [unknown] = Object.keys(others);
  if (unknown) throw refuse(`postgresStore has no option "${unknown}". Use url and table.`);
  // The name goes into SQL as it is, and Postgres cuts names at 63 bytes.
  if (typeof table !== 'string' || !/^[a-z_][a-z0-9_]{0,49}$/.test(table)) {
    throw refuse("postgresStore's table must be up to 50 of a-z, 0-9 and _, and must not start with a digit.");
  }
  const location = `${address}/${table}`;
  // `open` travels to every executor with what it captures. So it captures text, and connects when it is called.
  return { name: 'postgres', shared: true, durable: true, location, open: () => openStore({ url, table, location }) };
}

/** The URL without its login and its parameters, since either may hold a password. */
function addressOf(url) {
  if (typeof url === 'string' && URL.canParse(url)) {
    const { protocol, host, pathname, search, hash } = new URL(url);
    // An @ after the host means that a / ? or # in the password has cut the login short.
    const isWellFormed = /^postgres(ql)?:$/.test(protocol) && !(pathname + search + hash).includes('@');
    if (isWellFormed) return `postgres://${host}${pathname.replace(/\/$/, '')}`;
  }
  throw refuse(
    "postgresStore's url must look like postgres://user:password@host:5432/database. Percent-encode the password, and any @ in a parameter.",
  );
}

const refuse = (message) => afterglowError('INVALID_ARGUMENT', message);
