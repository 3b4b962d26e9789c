/** What a Makefile may count on where the course builds it: the devkit, and a compiler by name. */
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { shellQuote } from '../../host/run-tool.js';
import type { BuildTools } from './build-tools.js';
import type { ScratchFolder } from './scratch-folder.js';

export const DEVKIT_NAME = 'linux-v6.8-devkit';
const COURSE_PREFIX = 'riscv64-linux-gnu-';
const TOOLS_FOLDER = '/.course-tools';

/** The course builds in a container, whose /lib/modules has nothing for the running kernel. */
const HOST_RELEASE = 'HOST-RELEASE';
const UNAME = `#!/bin/sh
[ "$*" = -r ] && echo ${HOST_RELEASE} || PATH="$TOOLCHAIN_PATH" exec uname "$@"
`;

/**
 * Hands each goal on to our kernel tree. Without an `M=` inside the copy, Kbuild would build or clean
 * the kernel tree itself or some folder of the user's, so that is refused.
 */
function devkitMakefile(kdir: string, crossCompile: string, root: string): string {
  return `module := $(abspath $(or $(M),$(KBUILD_EXTMOD)))
ifeq ($(filter ${root}/%,$(filter-out $(CURDIR),$(module))),)
$(error M= must name the folder that make runs in, as M=$$(CURDIR) does, but it is "$(M)")
endif
prefix := $(patsubst ${COURSE_PREFIX},${crossCompile},$(CROSS_COMPILE))
.PHONY: forward $(MAKECMDGOALS)
forward:
\t@PATH="$$TOOLCHAIN_PATH" $(MAKE) -C ${kdir} M=$(module) CROSS_COMPILE=$(prefix) $(MAKECMDGOALS)
$(MAKECMDGOALS): forward
\t@:
`;
}

/** Its links lead to our copy of the devkit, never to the user's. */
function addDevkit(tools: BuildTools, scratch: ScratchFolder, devkit: string): void {
  const { kdir } = tools;
  const { crossCompile } = tools.linux.toolchain;
  mkdirSync(scratch.root + devkit, { recursive: true });
  scratch.write(`${devkit}/Makefile`, devkitMakefile(kdir, crossCompile, scratch.root));
  for (const name of readdirSync(kdir).filter((each) => each !== 'Makefile')) {
    symlinkSync(path.join(kdir, name), path.join(scratch.root, devkit, name));
  }
}

/** Make's messages in the terms of the Makefile. */
export function inMakefilesTerms(log: string): string {
  return log.replaceAll(HOST_RELEASE, '$$(uname -r)');
}

/**
 * Puts the devkit in and beside a folder of the copy, under the course's name and under its own.
 * Gives the environment to run make in.
 */
export function imitateCourseMachine(
  tools: BuildTools,
  scratch: ScratchFolder,
  folder: string,
): Record<string, string | undefined> {
  const { crossCompile, userProgramFlags } = tools.linux.toolchain;
  for (const parent of [folder, path.dirname(folder)]) {
    // The copy has those files of the real one that the sources include.
    rmSync(path.join(scratch.root, parent, DEVKIT_NAME), { recursive: true, force: true });
    for (const name of [DEVKIT_NAME, path.basename(tools.linux.kdir)]) {
      const devkit = path.join(parent, name);
      if (!existsSync(scratch.root + devkit)) addDevkit(tools, scratch, devkit);
    }
  }

  // Some Makefiles build the client too.
  const gcc = [`${crossCompile}gcc`, ...userProgramFlags].map(shellQuote).join(' ');
  scratch.write(
    `${TOOLS_FOLDER}/${COURSE_PREFIX}gcc`,
    `#!/bin/sh\nPATH="$TOOLCHAIN_PATH" exec ${gcc} "$@"\n`,
  );
  scratch.write(`${TOOLS_FOLDER}/uname`, UNAME);
  return {
    PATH: `${scratch.root}${TOOLS_FOLDER}${path.delimiter}${tools.env.PATH}`,
    TOOLCHAIN_PATH: tools.env.PATH,
    PWD: scratch.root + folder,
    ARCH: 'riscv',
    CROSS_COMPILE: COURSE_PREFIX,
    KDIR: undefined,
  };
}
