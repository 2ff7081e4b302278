// No option, captured value or record is an event. But an error's message is anybody's text, and so is a name.
import { BoundedMap, remember } from '../support/remember.js';
import { withoutUrlSecrets } from '../support/secrets.js';

const HIDDEN = '***';
const TEXT_FIELDS = new Set(['appName', 'name', 'error', 'stack', 'message', 'reason', 'reasons', 'location']);
const SECRET_VARIABLE = /SECRET|PASSWORD|PASSPHRASE|(KEY|TOKEN|PASS|PASSWD|_PWD|CREDENTIALS?)$/i;
/** A shorter value would be found in ordinary words. */
const LEAST_SECRET_LENGTH = 6;
/** As in `password=…`, `"apiKey": "…"` and `Authorization: Bearer …`. After a colon, a bare word is more likely prose. */
const LABELLED =
  /((?:password|passwd|secret|token|(?:api|access|private)[ _-]?key|authorization)['"]?(?:\s*[:=]\s*(?=['"])|=|: (?=\S*\d|Basic ))|\bBearer )(?:"[^"]*"|'[^']*'|(?:Basic )?[^\s,;&)}]+)/gi;
/** The keys of OpenAI, Anthropic, Stripe, GitHub, Slack and Google, and JSON Web Tokens. */
const WELL_KNOWN = /\b(?:sk[-_]|gh[pousr]_|github_pat_|xox[a-z]-|AIza|eyJ)[\w.-]{16,}/g;
/** What we add to the error of a call. */
const QUOTED_RECORD = / \((?:The record|The first of \d+ records) was .*/s;

/** Makes a replacer for `JSON.stringify`. It remembers its answers, since the same names come with every job. */
export function secretHider(): (key: string, value: unknown) => unknown {
  const known = new BoundedMap<string, string>(1000);
  const hide = (text: string): string => remember(known, text, () => withoutSecrets(text));
  return (key, value) => {
    if (!TEXT_FIELDS.has(key)) return value;
    return Array.isArray(value) ? value.map(hide) : typeof value === 'string' ? hide(value) : value;
  };
}

function withoutSecrets(text: string): string {
  const values = Object.keys(process.env).flatMap((name) => (SECRET_VARIABLE.test(name) && process.env[name]) || []);
  const withoutValues = values
    .filter(({ length }) => length >= LEAST_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, value) => rest.replaceAll(value, HIDDEN), text.replace(QUOTED_RECORD, ''));
  return withoutUrlSecrets(withoutValues).replace(LABELLED, `$1${HIDDEN}`).replace(WELL_KNOWN, HIDDEN);
}
