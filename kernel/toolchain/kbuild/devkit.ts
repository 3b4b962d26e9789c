/** A devkit is a kernel tree that is prepared for building modules. It is only ever read. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { shellQuote } from '../../host/run-tool.js';
import { UserError } from '../../host/user-error.js';
import { HOST_TOOLS, hostToolsProblem } from './devkit-tools.js';

export const CONFIG_FILE = 'include/config/auto.conf';
const RELEASE_FILE = 'include/generated/utsrelease.h';
/** A source tree has the first, and a tree built with `O=` the second. */
export const DEVKIT_MARKERS = ['scripts/Kbuild.include', CONFIG_FILE];
const PREPARED_FILES = [
  CONFIG_FILE,
  'include/generated/autoconf.h',
  RELEASE_FILE,
  ...HOST_TOOLS,
  'scripts/module.lds',
];
/** One from each part of the source that a module's build reads, and that trimming may have taken. */
export const SOURCE_FILES = [
  'scripts/Makefile.modpost',
  'include/linux/module.h',
  'arch/riscv/Makefile',
];

/** Also true of a kernel tree that cannot build modules, which `inspectDevkit` then explains. */
export function isDevkit(folder: string): boolean {
  return DEVKIT_MARKERS.some((marker) => existsSync(path.join(folder, marker)));
}

/** The text of one of a devkit's files. Empty if there is none. */
export function devkitText(kdir: string, name: string): string {
  const file = path.join(kdir, name);
  return existsSync(file) ? readFileSync(file, 'latin1') : '';
}

/**
 * Where the headers and scripts are, if the devkit was built with `O=` or is a distribution's. A
 * build folder directly inside its source names that as `..`.
 */
export function separateSourceOf(kdir: string): string | undefined {
  const makefile = Buffer.from(devkitText(kdir, 'Makefile'), 'latin1').toString();
  const source = /^include (\.\.|(?:\.\.)?\/.*)\/Makefile$/m.exec(makefile)?.[1];
  return source && path.resolve(realpathSync(kdir), source);
}

function sourceProblem(kdir: string): string | undefined {
  const source = separateSourceOf(kdir);
  const missing = SOURCE_FILES.find((name) => !existsSync(path.join(source ?? kdir, name)));
  if (!missing) return undefined;
  return source
    ? `was built with O=, and needs its source in ${source}, where there is no ${missing}. Put the source there.`
    : `is incomplete: it has no ${missing}. Unpack or copy it again, with what its links lead to.`;
}

function folderProblem(kdir: string): string | undefined {
  const wanted = 'Give --kdir the folder that `make -C` takes, such as linux-v6.8-devkit.';
  if (!existsSync(kdir)) return `does not exist. ${wanted}`;
  if (!statSync(kdir).isDirectory()) {
    const isArchive = /\.(zip|tar|t[gx]z|tar\.\w+)$/.test(kdir);
    return `is ${isArchive ? 'an archive. Unpack it first' : 'a file'}. ${wanted}`;
  }
  if (isDevkit(kdir) && existsSync(path.join(kdir, 'Makefile'))) return undefined;
  const inner = readdirSync(kdir)
    .map((name) => path.join(kdir, name))
    .find(isDevkit);
  return inner
    ? `is not a kernel tree, but holds one. Use --kdir ${shellQuote(inner)}.`
    : `is not a kernel tree: it lacks Makefile or scripts/Kbuild.include. ${wanted}`;
}

function otherTarget(config: string): string | undefined {
  if (!config) return undefined;
  if (/^CONFIG_RISCV=y/m.test(config)) {
    return /^CONFIG_64BIT=y/m.test(config) ? undefined : '32-bit RISC-V';
  }
  return /^# Linux\/(\S+)/m.exec(config)?.[1] ?? 'another architecture';
}

function configurationProblem(kdir: string): string | undefined {
  const make = `  make -C ${shellQuote(kdir)} ARCH=riscv CROSS_COMPILE=riscv64-linux-gnu-`;
  const config = devkitText(kdir, CONFIG_FILE);
  const target = otherTarget(config);
  if (target) {
    return `is configured for ${target}, not for 64-bit RISC-V. Use the devkit that came with the RISC-V Image.`;
  }
  if (config && !/^CONFIG_MODULES=y/m.test(config)) {
    return 'is for a kernel that cannot load modules. Set CONFIG_MODULES=y, and build that kernel again.';
  }
  const missing = PREPARED_FILES.find((name) => !existsSync(path.join(kdir, name)));
  if (missing) {
    const configure = existsSync(path.join(kdir, '.config')) ? '' : ' defconfig';
    return (
      `was never prepared for building modules: it has no ${missing}. ` +
      `Use the devkit that came with the Image, or build this tree and use its Image:\n${make}${configure} all`
    );
  }
  if (!statSync(path.join(kdir, 'Module.symvers'), { throwIfNoEntry: false })?.size) {
    return (
      "has no Module.symvers, the list of the kernel's exports, which modules_prepare does not write. " +
      `Copy it from the tree that the Image was built in, or build this tree:\n${make} all`
    );
  }
  return sourceProblem(kdir) ?? hostToolsProblem(kdir);
}

/**
 * Throws a `UserError` with the cause and the fix unless modules can be built with this devkit. That
 * runs two of its programs, so it must be the user's own and not part of a submission.
 */
export function inspectDevkit(kdir: string): { release: string } {
  const refusal = (problem: string): UserError => new UserError(`The devkit ${kdir} ${problem}`);
  let problem, release;
  try {
    problem = folderProblem(kdir) ?? configurationProblem(kdir);
    release = /UTS_RELEASE "(.+)"/.exec(devkitText(kdir, RELEASE_FILE))?.[1];
  } catch (error) {
    problem = `cannot be read (${(error as Error).message}). Check its permissions.`;
  }
  if (problem) throw refusal(problem);
  if (!release) throw refusal(`is damaged: ${RELEASE_FILE} names no release. Unpack it again.`);
  return { release };
}
