// A password may hold an unescaped @, / or quote, so everything up to the last @ goes.
const CREDENTIALS = /(:\/\/)(?:[^\s/@:"]*:(?:[^\s"\\]|\\.){0,512}|[^\s/"]{1,512})@/g;
const QUERY = /[?#][\w.%~-]{1,64}=[^\s"]*|(?<=:\/\/[^\s"?]{1,512})\?[^\s"]+/g;
// As in "host=db password=x" and "Server=db;AccountKey=x".
const SETTING = /(?<=[\s;])(password|pwd|accountkey|sharedaccesssignature)=[^\s;"]+/gi;

/** Replaces the credentials and the query of every address in a text by `***`. */
export function hideSecrets(text: string): string {
  return text
    .replace(CREDENTIALS, "$1***@")
    .replace(QUERY, (query) => `${query[0]}***`)
    .replace(SETTING, "$1=***");
}

/** Quotes a path or a URL for a message, at full length but without its secrets. */
export function quotePath(path: string | URL): string {
  // Unlike a sentence, a lone address may have spaces in its password.
  return JSON.stringify(hideSecrets(String(path).replace(/^(\w+:\/\/)[^/@:]*:.*@/s, "$1***@")));
}
