/** The shell commands that must know both kernels. */
import { modinfoOfImage } from '../../kernel/builtin/modules/image.js';
import { ModuleFile } from '../../kernel/linux/elf/module-file.js';
import { modinfoCommand } from '../../kernel/user/shell/commands/modinfo.js';

export const modinfo = modinfoCommand(
  (bytes) => modinfoOfImage(bytes) ?? new ModuleFile(bytes).modinfo,
);
