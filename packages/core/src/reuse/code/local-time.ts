// Code whose results depend on where it runs.
const LOCAL_TIME =
  /\.(?:[gs]et(?:FullYear|Month|Date|Day|Hours|Minutes)|getTimezoneOffset|to(?:Locale)?(?:Date|Time)String|DateTimeFormat)\(|\bnew Date\([^()]*,/;
/** Text that names no zone is read as local time. */
const MAY_USE_LOCAL_TIME = /\bnew Date\([^)]|\bDate\.parse\(|\.toLocaleString\(/;
const LOCALE = /\.(?:toLocale\w+|localeCompare)\(|\bIntl\./;

export function usesTimeZone(usersCode: string): boolean {
  return LOCAL_TIME.test(usersCode) || MAY_USE_LOCAL_TIME.test(usersCode);
}

/** Nearly every package makes a date somewhere, so that alone does not count. */
export function packageUsesTimeZone(code: string): boolean {
  return LOCAL_TIME.test(code);
}

export function usesLocale(usersCode: string): boolean {
  return LOCALE.test(usersCode);
}
