/** The bytes that the model drivers must give, written down apart from either of them. */
import { KFETCH_FIELDS } from '../../../source/kfetch/device.js';

const yellow = (text: string) => `\x1b[1;33m${text}\x1b[0m`;

const LOGO = [
  '                   ',
  '        .-.        ',
  '       (.. |       ',
  `       ${yellow('<>')}  |       `,
  '      / --- \\      ',
  '     ( |   | )     ',
  `   ${yellow('|\\\\')}_)__(_${yellow('//|')}    `,
  `  ${yellow('<__)')}------${yellow('(__>')}   `,
];

export interface Facts {
  release: string;
  hostname?: string;
  cpus?: string;
  minutes?: number;
}

/** Memory and processes differ between kernels, so `withoutCounts` blanks them; other tests check them. */
export function expectedBlock(mask: number, facts: Facts): string {
  const { release, hostname = 'my-riscv-vm', cpus = '4 / 4', minutes = 0 } = facts;
  const values: Record<string, string> = {
    Kernel: release,
    CPU: 'kfetch-tui,rv64gc',
    CPUs: cpus,
    Mem: 'N MB / N MB',
    Procs: 'N',
    Uptime: `${minutes} mins`,
  };
  const rows = [
    yellow(hostname),
    '-'.repeat(Buffer.byteLength(hostname)),
    ...KFETCH_FIELDS.filter(({ bit }) => mask & bit).map(
      ({ label }) => `\x1b[1;36m${`${label}:`.padEnd(8)}\x1b[0m${values[label]}`,
    ),
  ];
  return LOGO.map((logo, row) => `${logo}${rows[row] ?? ''}\n`).join('');
}

export const withoutCounts = (block: string | Buffer): string =>
  String(block)
    .replace(/\d+ MB/g, 'N MB')
    .replace(/(Procs: +.\[0m)\d+/, '$1N');
