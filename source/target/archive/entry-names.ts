/** The names in a zip, whichever system wrote them. */
import { isUtf8 } from 'node:buffer';
import path from 'node:path/posix';
import { type Entry, getFileNameLowLevel } from 'yauzl';
import { encodingOf } from '../../../kernel/host/source-text.js';

const UTF8_FLAG = 0x800;
const UNICODE_PATH_FIELD = 0x7075;
const NAMES_SAMPLED = 200;

export type RawName = Pick<Entry, 'fileNameRaw' | 'generalPurposeBitFlag' | 'extraFields'>;

export const isAboutName = ({ id }: { id: number }): boolean => id === UNICODE_PATH_FIELD;

/** Gives the function that decodes the names of one archive, with `/` between their parts. */
export function nameDecoder(all: readonly RawName[]): (name: RawName) => string {
  const legacy = all.map(({ fileNameRaw }) => fileNameRaw).filter((bytes) => !isUtf8(bytes));
  const sample = legacy.slice(0, NAMES_SAMPLED).flatMap((bytes) => [bytes, Buffer.from('\n')]);
  const encoding = encodingOf(Buffer.concat(sample));
  // Western Windows writes names in the code page of DOS, which is also the format's default.
  const doubleByte = encoding === 'windows-1252' ? undefined : new TextDecoder(encoding);

  function decode({ fileNameRaw: bytes, generalPurposeBitFlag, extraFields }: RawName): string {
    const isDeclared = generalPurposeBitFlag & UTF8_FLAG || extraFields.some(isAboutName);
    // macOS writes UTF-8 without saying so.
    if (!isDeclared && isUtf8(bytes)) return bytes.toString();
    if (!isDeclared && doubleByte) return doubleByte.decode(bytes);
    return getFileNameLowLevel(generalPurposeBitFlag, bytes, extraFields, true);
  }
  // Only after decoding: a backslash may be the second byte of a Big5 or Shift JIS character.
  return (name) => decode(name).replaceAll('\\', '/').normalize('NFC');
}

/** Why a name would lead out of the folder that it is unpacked into, if it would. */
export function escapeOf(name: string): string | undefined {
  if (name.startsWith('/')) return 'is an absolute path';
  if (/^[a-z]:/i.test(name)) return 'starts with a drive letter';
  // Windows drops spaces from the end of a name.
  if (/(^|\/)\.\. *(\/|$)/.test(name)) return 'has ".." in its path';
  return undefined;
}

/** Without `./` and doubled or trailing slashes. */
export const tidyPath = (name: string): string => path.resolve('/', name).slice(1);
