// No option, captured value or record is an event. But an error's message is anybody's text, and so is a name.
import type { ErrorCode, WarningCode } from '../support/errors.js';
import { BoundedMap, remember } from '../support/remember.js';
import { withoutUrlSecrets } from '../support/secrets.js';

const HIDDEN = '***';
const TEXT_FIELDS = new Set(['appName', 'name', 'error', 'stack', 'message', 'reason', 'reasons', 'location']);
const SECRET_VARIABLE = /SECRET|PASSWORD|PASSPHRASE|(KEY|TOKEN|PASS|PASSWD|_PWD|CREDENTIALS?)$/i;
/** A shorter value would be found in ordinary words. */
const LEAST_SECRET_LENGTH = 6;

const LABEL = /password|passwd|\bpwd|secret|token|(?:api|access|account|private|secret)[ _-]?key|authorization/;
/** After a colon, a bare word is more likely prose, as in "invalid token: expired". */
const SEPARATOR = /\\?['"]?(?:\s*:\s*(?=\\?['"])|\s*=\s*|: (?=(?:Basic|Token) |(?=\S{6})\S*[\d_-]))/;
const VALUE = /\\?"[^"]*"|'[^']*'|(?:Basic |Token )?[^\s,;&)}]+/;
/** As in `password=…`, `"apiKey": "…"` and `Authorization: Bearer …`. */
const LABELLED = new RegExp(`((?:${LABEL.source})${SEPARATOR.source}|\\bBearer )(?:${VALUE.source})`, 'gi');
/** The keys of OpenAI, Anthropic, Stripe, GitHub, Slack and Google, and JSON Web Tokens. Words such as `sk-learn` are none. */
const WELL_KNOWN = /\b(?:sk[-_]|gh[pousr]_|github_pat_|xox[a-z]-|AIza|eyJ)(?=[a-z._-]*[\dA-Z])[\w.-]{16,}/g;

/** What we add to the error of a call. */
const RECORD_OF_CALL = / \((?:The record|The first of \d+ records) was .*/s;
/** Our messages with these codes quote the user's data. */
const CODES_OF_DATA = new Set<unknown>([
  'INVALID_RECORD',
  'INVALID_KEY',
  'BAD_RECORD',
  'INPUT_AMBIGUOUS',
  'FORMULAS_ESCAPED',
  'LINES_SKIPPED',
  'LAYOUT_UNSURE',
  'REPEATED_HEADER',
  'TOTALS_ROW',
  'ROW_UNLIKE_DATA',
] satisfies (ErrorCode | WarningCode)[]);
/** A string as `inspect` writes it, a line of a file, and the piece of one that `JSON.parse` gives. */
const QUOTED_DATA =
  /(?<!\w)'(?:[^'\\]|\\.)*'|(?<!\w)"[^"']*'[^"]*"|`[^`]*`|(?<=, (?:\.{3})?)".*"(?=(?:\.{3})? is not valid JSON)/g;

type Replacer = (this: { code?: string; errorCode?: string }, key: string, value: unknown) => unknown;

/** Makes a replacer for `JSON.stringify`. It remembers its answers, since the same names come with every job. */
export function secretHider(): Replacer {
  const known = new BoundedMap<string, string>(1000);
  const hide = (text: string): string => remember(known, text, () => withoutSecrets(text));
  return function (key, value) {
    if (!TEXT_FIELDS.has(key)) return value;
    if (typeof value !== 'string') return Array.isArray(value) ? value.map(hide) : value;
    return hide(CODES_OF_DATA.has(this.errorCode ?? this.code) ? value.replace(QUOTED_DATA, HIDDEN) : value);
  };
}

function withoutSecrets(text: string): string {
  const values = Object.keys(process.env).flatMap((name) => (SECRET_VARIABLE.test(name) && process.env[name]) || []);
  const withoutValues = values
    .filter(({ length }) => length >= LEAST_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, value) => rest.replaceAll(value, HIDDEN), text.replace(RECORD_OF_CALL, ''));
  return withoutUrlSecrets(withoutValues).replace(LABELLED, `$1${HIDDEN}`).replace(WELL_KNOWN, HIDDEN);
}
