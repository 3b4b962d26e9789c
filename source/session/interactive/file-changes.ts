/** What a key may change in the guest's files, each with what to tell the user. */
import type { Program } from '../../../kernel/guest/program.js';
import { S_IFCHR } from '../../../kernel/user/abi.js';
import { mknod } from '../../../kernel/user/files.js';
import type { ChangeResult } from '../../../kernel/user/inventory/binding.js';
import { writeOnce } from '../../../kernel/user/inventory/content.js';
import { type InventoryEntry, mknodLine } from '../../../kernel/user/inventory/entry.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { plural } from '../../text/quantities.js';

const refusal = (what: string, { message, code, errno }: SystemCallError): ChangeResult => ({
  text: `${what}: ${message} (${code ?? errno})`,
  failed: true,
});

/** Writes the text and a newline, as `echo` would. */
export function* writeLine({ path }: InventoryEntry, text: string): Program<ChangeResult> {
  const length = Buffer.byteLength(text) + 1;
  const taken = yield* attempt(writeOnce(path, `${text}\n`));
  if (taken instanceof SystemCallError)
    return refusal(taken.call === 'write' ? 'write refused' : 'cannot open for writing', taken);
  if (taken === length) return { text: `wrote ${plural(length, 'byte')}`, failed: false };
  return { text: `write returned ${taken} for ${plural(length, 'byte')}`, failed: true };
}

export function* makeNode(entry: InventoryEntry): Program<ChangeResult> {
  const { path, device } = entry;
  const error = yield* attempt(mknod(path, S_IFCHR | 0o666, device?.major, device?.minor));
  if (error instanceof SystemCallError) return refusal('mknod failed', error);
  return { text: mknodLine(entry), failed: false };
}
