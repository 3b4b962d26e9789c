import { readFileSync } from 'node:fs';
import { attempt } from '../files.js';
import { findProgram, installAdvice, tool } from '../required-tools.js';
import { runSandboxed } from './index.js';

/** Why no sandbox can start here. */
export interface SandboxProblem {
  /** A clause, such as "bubblewrap is not installed". */
  readonly reason: string;
  /** Whole sentences, perhaps with a command on a line of its own. */
  readonly advice: string;
}

/** Settings that keep user namespaces from ordinary users: the name, its bad value and a good one. */
const SETTINGS = [
  ['kernel.apparmor_restrict_unprivileged_userns', '1', '0'],
  ['kernel.unprivileged_userns_clone', '0', '1'],
  ['user.max_user_namespaces', '0', '10000'],
] as const;

const CONTAINER_MARKERS = ['/.dockerenv', '/run/.containerenv'];
const CONTAINER_ADVICE =
  'A container forbids the namespaces that it needs. Run outside the container, or start that with:\n' +
  '  --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined';

function readIfAny(file: string): string | undefined {
  return attempt(() => readFileSync(file, 'latin1').trim());
}

/** What to do when bubblewrap is installed but fails. `read` gives a host file's text, if it exists. */
export function adviceForRefusal(read = readIfAny): string {
  if (CONTAINER_MARKERS.some((file) => read(file) !== undefined)) return CONTAINER_ADVICE;
  const [name, , good] =
    SETTINGS.find(([name, bad]) => read(`/proc/sys/${name.replace('.', '/')}`) === bad) ?? [];
  return name
    ? `This system keeps user namespaces from ordinary users. Allow them until the next boot with:\n  sudo sysctl ${name}=${good}`
    : 'It needs a kernel that lets ordinary users make user namespaces.';
}

/** Really starts a sandbox, which takes some 20 ms. Undefined if that works. */
export async function sandboxProblem(): Promise<SandboxProblem | undefined> {
  if (process.platform !== 'linux') {
    return { reason: 'bubblewrap runs only on Linux', advice: 'Use a Linux machine or VM.' };
  }
  if (!findProgram('bwrap')) {
    return {
      reason: 'bubblewrap is not installed',
      advice: installAdvice([tool('bwrap', 'bubblewrap')]),
    };
  }
  const { status, stderr } = await runSandboxed(['true']);
  if (status === 0) return undefined;
  const firstLine = stderr.trim().split('\n')[0] || `exit status ${status}`;
  return { reason: `bubblewrap cannot start (${firstLine})`, advice: adviceForRefusal() };
}
