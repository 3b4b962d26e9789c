import { realpathSync, statSync } from 'node:fs';
import { type FSWatcher, watch } from 'chokidar';
import type { DriverProject } from '../../kernel/guest/driver.js';

/** An editor's save is several events; this long a silence counts as its end. */
const QUIET_MS = 15;
/** chokidar drops a change that follows another within 50 ms, so the sources are checked twice. */
const RECHECK_MS = 120;
const POLL_MS = 150;
/** How often the folder and the known inputs are checked for changes that send no event. */
const STAT_INTERVAL_MS = 400;

interface InputStats {
  /** Changes when a path comes to mean another folder or to lead elsewhere, which ends its events. */
  readonly locations: string;
  readonly versions: string;
}

function statInputs({ folder, inputs = [] }: DriverProject): InputStats {
  const found = [folder, ...inputs].map((file) => {
    try {
      const real = realpathSync.native(file);
      const { ino, birthtimeMs, ctimeMs, size } = statSync(real);
      return file === folder
        ? [`${real} ${ino} ${birthtimeMs}`]
        : [real, `${ino} ${ctimeMs} ${size}`];
    } catch {
      return [];
    }
  });
  return {
    locations: found.map(([location]) => location).join('\0'),
    versions: found.map(([, version]) => version).join(),
  };
}

/**
 * Calls `onChange` whenever the sources may have changed. Most changes send an event. Polling
 * finds the rest: a link that was retargeted, a folder that was made again, an input outside the folder,
 * or one that the last build has added. Returns a function that stops the watching.
 */
export function watchProject(
  project: DriverProject,
  poll: boolean,
  onChange: () => void,
): () => Promise<void> {
  let timers: NodeJS.Timeout[] = [];
  const changed = (): void => {
    timers.forEach(clearTimeout);
    timers = [QUIET_MS, RECHECK_MS].map((delay) => setTimeout(onChange, delay));
  };
  const start = (usePolling: boolean): FSWatcher => {
    const started = watch(project.folder, {
      ignored: (path, stats) =>
        stats !== undefined &&
        path !== project.folder &&
        project.ignores(path, stats.isDirectory()),
      ignoreInitial: true,
      ignorePermissionErrors: true,
      atomic: false,
      usePolling,
      interval: POLL_MS,
      binaryInterval: POLL_MS,
    });
    // `ready` covers a save made while the folder was being scanned.
    return started
      .on('all', changed)
      .on('ready', changed)
      .on('error', () => {
        // Most likely the system has run out of watches, which polling does not need.
        if (usePolling || watcher !== started) return;
        restart(true);
      });
  };
  const restart = (usePolling: boolean): void => {
    void watcher.close();
    watcher = start(usePolling);
  };
  let watcher = start(poll);
  let known = statInputs(project);
  const statTimer = setInterval(() => {
    const before = known;
    known = statInputs(project);
    if (known.locations !== before.locations) restart(watcher.options.usePolling);
    else if (known.versions === before.versions) return;
    changed();
  }, STAT_INTERVAL_MS);
  return () => {
    clearInterval(statTimer);
    timers.forEach(clearTimeout);
    return watcher.close();
  };
}
