/** Hides the credentials and the query of each URL, in text that someone else's code wrote. */
export function withoutUrlSecrets(text: string): string {
  return text.replace(/\b(?!file:)([a-z][a-z0-9+.-]*:\/\/)(\S+)/gi, (_, scheme: string, rest: string) => {
    // A password may hold slashes and question marks.
    return scheme + rest.replace(/^.*@/, '***@').replace(/\?[^'"`]+/, '?***');
  });
}
