/** The usual reasons for which Linux refuses a module, and what to do about each. */
import type { LogLine } from '../guest/index.js';
import { vermagicLines, vermagicsAgree } from './boot/vermagic.js';
import type { ModuleFile } from './elf/module-file.js';

/** Those that `license_is_gpl_compatible` takes. */
const GPL_LICENCE = /^(GPL( v2| and additional rights)?|Dual (BSD|MIT|MPL)\/GPL)$/;
const MAX_NAMES = 4;
const UNKNOWN_SYMBOL = /Unknown symbol (\S+) \(err -2\)/;
const OTHER_CONFIG = /struct module size|disagrees about version|no symbol version/;
const REBUILD = "Build it against this kernel's own devkit, or boot its kernel with --kernel.";

function symbolAdvice(symbols: readonly string[], module: ModuleFile): string {
  const [licence, dependencies] = [module.info('license'), module.info('depends')];
  const rest = symbols.length - MAX_NAMES;
  const names = symbols.slice(0, MAX_NAMES).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
  if (dependencies) {
    return `It takes ${names} from another module (${dependencies}), which is not loaded. Build that into the kernel, or into this module.`;
  }
  if (GPL_LICENCE.test(licence ?? ''))
    return `This kernel does not export ${names}. Check the spelling, and that the module was built against this kernel's devkit.`;
  const has = licence === undefined ? 'no licence' : `the licence "${licence}"`;
  return `The module has ${has}, so the kernel hides its GPL-only symbols from it, which may include ${names}. Write MODULE_LICENSE("GPL");`;
}

/** Returns lines to print after the kernel's own. There are none if the module's init failed. */
export function loadAdvice(
  module: ModuleFile,
  kernelVermagic: string,
  log: readonly LogLine[],
): string[] {
  if (!vermagicsAgree(kernelVermagic, module.vermagic)) {
    return [
      'The module was built for another kernel. Their vermagic strings differ:',
      ...vermagicLines({ module: module.vermagic, kernel: kernelVermagic }),
      REBUILD,
    ];
  }
  if (log.some(({ text }) => OTHER_CONFIG.test(text)))
    return [`The module was built with other kernel options. ${REBUILD}`];
  const symbols = log.flatMap(({ text }) => UNKNOWN_SYMBOL.exec(text)?.[1] ?? []);
  return symbols.length > 0 ? [symbolAdvice(symbols, module)] : [];
}
