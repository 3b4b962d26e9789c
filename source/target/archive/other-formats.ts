/** Files that people rename to `.zip`, by the bytes that they start with. */
const FORMATS: readonly (readonly [name: string, start: RegExp])[] = [
  ['a RAR archive', /^526172211a07/],
  ['a 7z archive', /^377abcaf271c/],
  ['a gzip file, such as a .tar.gz', /^1f8b/],
  ['a bzip2 file', /^425a68/],
  ['an xz file', /^fd377a585a00/],
  ['a Zstandard file', /^28b52ffd/],
  ['a PDF document', /^25504446/],
  // "ustar" at byte 257
  ['a tar archive', /^.{514}7573746172/],
];

export const HEAD_BYTES = 262;

export function otherFormatOf(head: Buffer): string | undefined {
  const hex = head.toString('hex');
  return FORMATS.find(([, start]) => start.test(hex))?.[0];
}
