import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';

/** A hash of every name, mode, link, content and time of change in these folders. */
export function treeHash(...folders: string[]): string {
  const script = `find "$@" -printf '%p %m %l %C@\\n'; find "$@" -type f -exec cksum {} +`;
  const listing = execFileSync('sh', ['-c', script, 'sh', ...folders], { maxBuffer: 1 << 28 });
  return createHash('sha256').update(listing).digest('hex');
}
