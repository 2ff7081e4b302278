/** Hides the credentials and the query of each URL, in text that someone else's code wrote. */
export function withoutUrlSecrets(text: string): string {
  return text.replace(/\b(?!file:)([a-z][a-z0-9+.-]*:\/\/)(\S+)/gi, (_, scheme: string, rest: string) => {
    // A password may hold slashes and question marks.
    return scheme + rest.replace(/^.*@/, '***@').replace(/\?[^'"`]+/, '?***');
  });
}

/** A longer run of characters is data, and no key or URL. */
const LAST_WORD = /(?<!\S)\S{1,500}$/;

/** A secret that was cut in two could no longer be recognised, and most of it would show. */
export function cutBetweenWords(text: string, length: number): string {
  return text.length > length ? text.slice(0, length).replace(LAST_WORD, '') : text;
}
