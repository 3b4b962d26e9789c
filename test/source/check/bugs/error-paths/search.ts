import { tryErrorPaths } from '../../../../../source/check/bugs/error-paths.js';
import { loadAndFindFiles } from '../../../../../source/check/bugs/files.js';
import { ordinaryUse } from '../../../../../source/check/bugs/operations.js';

/** Tries the error paths of a sanitized module in ordinary use, and leaves the guest as it was. */
export async function searchErrorPaths(guest, module) {
  const unloaded = await guest.checkpoint();
  const files = await loadAndFindFiles(guest, module).catch(() => []);
  const loaded = await guest.checkpoint();
  const { signal } = new AbortController();
  const operations = files.map(ordinaryUse);
  const report = await tryErrorPaths({
    guest,
    module,
    unloaded,
    loaded,
    files,
    operations,
    signal,
  });
  await unloaded.restore();
  loaded.release();
  unloaded.release();
  return report;
}

/** The comment at the end of each finding's line, by which a test's driver marks the lines to blame. */
export const marksOf = ({ findings }) =>
  findings.map(({ at, message }) => /\/[/*] (.*?)( \*\/)?$/.exec(at?.text)?.[1] ?? message);
