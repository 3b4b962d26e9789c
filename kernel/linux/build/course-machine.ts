/** What a Makefile may count on where the course builds it: the devkit, and a compiler by name. */
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import type { LinuxInstallation } from '../installation.js';
import type { ScratchFolder } from './scratch-folder.js';
import { shellQuote } from './shell-quote.js';

export const DEVKIT_NAME = 'linux-v6.8-devkit';
const COURSE_PREFIX = 'riscv64-linux-gnu-';
const TOOLS_FOLDER = '/.course-tools';

/**
 * Hands each goal on to the real tree. Without an `M=` inside the copy, Kbuild would build or clean
 * the kernel tree itself or some folder of the user's, so that is refused.
 */
function devkitMakefile({ kdir, toolchain }: LinuxInstallation, root: string): string {
  return `module := $(abspath $(or $(M),$(KBUILD_EXTMOD)))
ifeq ($(filter ${root}/%,$(filter-out $(CURDIR),$(module))),)
$(error M= must name the folder that make runs in, as M=$$(CURDIR) does, but it is "$(M)")
endif
prefix := $(patsubst ${COURSE_PREFIX},${toolchain.crossCompile},$(CROSS_COMPILE))
.PHONY: forward $(MAKECMDGOALS)
forward:
\t@PATH="$$TOOLCHAIN_PATH" $(MAKE) -C ${shellQuote(kdir)} M=$(module) CROSS_COMPILE=$(prefix) $(MAKECMDGOALS)
$(MAKECMDGOALS): forward
\t@:
`;
}

function addDevkit(linux: LinuxInstallation, scratch: ScratchFolder, parent: string): void {
  const devkit = path.join(parent, DEVKIT_NAME);
  mkdirSync(scratch.root + devkit, { recursive: true });
  scratch.write(`${devkit}/Makefile`, devkitMakefile(linux, scratch.root));
  for (const name of readdirSync(linux.kdir).filter((each) => each !== 'Makefile')) {
    symlinkSync(path.join(linux.kdir, name), path.join(scratch.root, devkit, name));
  }
}

/** Puts the devkit in and beside a folder of the copy. Gives the environment to run make in. */
export function imitateCourseMachine(
  linux: LinuxInstallation,
  scratch: ScratchFolder,
  folder: string,
): Record<string, string | undefined> {
  const { crossCompile, userProgramFlags, env } = linux.toolchain;
  for (const parent of [folder, path.dirname(folder)]) addDevkit(linux, scratch, parent);

  // Some Makefiles build the client too.
  const gcc = [`${crossCompile}gcc`, ...userProgramFlags].map(shellQuote).join(' ');
  scratch.write(
    `${TOOLS_FOLDER}/${COURSE_PREFIX}gcc`,
    `#!/bin/sh\nPATH="$TOOLCHAIN_PATH" exec ${gcc} "$@"\n`,
  );
  const searchPath = env.PATH ?? process.env.PATH;
  return {
    PATH: `${scratch.root}${TOOLS_FOLDER}${path.delimiter}${searchPath}`,
    TOOLCHAIN_PATH: searchPath,
    PWD: scratch.root + folder,
    ARCH: 'riscv',
    CROSS_COMPILE: COURSE_PREFIX,
    KDIR: undefined,
  };
}
