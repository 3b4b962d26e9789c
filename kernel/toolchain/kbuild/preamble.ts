const LINE_COMMENT = String.raw`//(?:\\\n|[^\n])*`;
const BLOCK_COMMENT = String.raw`/\*[^]*?\*/`;
const STRING = String.raw`"(?:\\[^]|[^"\\\n])*"`;
const REST_OF_DIRECTIVE = String.raw`(?:\\\n|${BLOCK_COMMENT}|${LINE_COMMENT}|${STRING}|[^\n])*`;
const DIRECTIVE = String.raw`#[ \t]*(include|define|undef|if|ifdef|ifndef|elif|else|endif)\b`;
const TOKEN = new RegExp(
  String.raw`\s+|${LINE_COMMENT}|${BLOCK_COMMENT}|${DIRECTIVE}[ \t]*(${REST_OF_DIRECTIVE})`,
  'gy',
);

export interface SplitSource {
  /** The comments and directives at the top, as far as they bring in the kernel's headers. */
  readonly preamble: Buffer;
  /** The file with empty lines in place of the preamble. */
  readonly body: Buffer;
}

/**
 * Cuts a C file after its opening includes. Local headers that follow the kernel's stay in the
 * body, because they are edited too. Undefined if the file does not begin with includes.
 */
export function splitPreamble(content: Buffer): SplitSource | undefined {
  const text = content.toString('latin1');
  const ends: { kernel?: number; local?: number } = {};
  let pending: keyof typeof ends | undefined;
  let depth = 0;
  for (const { 0: token, 1: directive, 2: rest, index } of text.matchAll(TOKEN)) {
    if (directive?.startsWith('if')) depth++;
    if (directive === 'endif') depth--;
    if (directive === 'include') pending = rest?.startsWith('<') ? 'kernel' : (pending ?? 'local');
    if (pending && depth === 0) {
      ends[pending] = index + token.length;
      pending = undefined;
    }
  }
  const end = ends.kernel ?? ends.local;
  if (end === undefined) return undefined;
  const emptyLines = Buffer.from(text.slice(0, end).replace(/[^\n]/g, ''));
  return {
    preamble: content.subarray(0, end),
    body: Buffer.concat([emptyLines, content.subarray(end)]),
  };
}
