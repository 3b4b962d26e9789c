import { execFile } from 'node:child_process';
import {
  closeSync,
  mkdtempSync,
  openSync,
  readSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { RAM_BASE } from '../../../machine/board.js';
import { hasTool } from '../../support/tools.js';
import { INPUT, MEMORY_MEGABYTES, type Program, readReports } from './program.js';

const QEMU = 'qemu-system-riscv64';
export const hasQemu = hasTool(QEMU);

/**
 * Runs a program under OpenSBI and gives its reports. RAM is a file, so that megabytes of them need
 * not pass through the UART.
 */
export async function runOnQemu({ bytes, harts, input }: Program, cpu = 'rv64,h=false,sstc=false') {
  const folder = mkdtempSync(join(tmpdir(), 'kfetch-machine-'));
  const ram = openSync(join(folder, 'ram'), 'w+');
  try {
    writeFileSync(join(folder, 'kernel'), bytes);
    writeSync(ram, input, 0, input.length, INPUT - RAM_BASE);
    writeSync(ram, Uint8Array.of(0), 0, 1, MEMORY_MEGABYTES * 2 ** 20 - 1);
    const options = `-machine virt,memory-backend=ram -cpu ${cpu} -smp ${harts}
      -object memory-backend-file,id=ram,size=${MEMORY_MEGABYTES}M,mem-path=ram,share=on
      -accel tcg,thread=single,tb-size=64 -nodefaults -display none -serial null -kernel kernel`;
    await promisify(execFile)(QEMU, options.split(/\s+/), {
      cwd: folder,
      timeout: 50_000,
      killSignal: 'SIGKILL',
    });
    return readReports((physical, length) => {
      const data = new Uint8Array(length);
      readSync(ram, data, 0, length, physical - RAM_BASE);
      return data;
    });
  } finally {
    closeSync(ram);
    rmSync(folder, { recursive: true });
  }
}
