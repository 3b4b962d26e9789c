/** The text as one word of a POSIX shell command. */
export function shellQuote(text: string): string {
  return /^[\p{L}\p{N}_./+:,@-]+$/u.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
