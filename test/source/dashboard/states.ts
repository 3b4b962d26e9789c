import type { Diagnostic } from '../../../kernel/guest/driver.js';
import type { DashboardState } from '../../../source/dashboard/store.js';
import { BLOCK, cpus, LOCK } from './sample-state.js';

const at = { file: '/hw3/kfetch_mod.c', line: 88, column: 9, text: '\treturn lenght;' };
const error: Diagnostic = {
  severity: 'error',
  message: "'lenght' undeclared (first use in this function); did you mean 'length'?",
  at,
};
const warning: Diagnostic = {
  severity: 'warning',
  message: "unused variable 'length'",
  at: { ...at, line: 80, column: 6, text: '\tint length;' },
};
const site = (name: string, line: number, text: string) => ({
  function: name,
  at: { file: at.file, line, text },
});
const reading = site('kfetch_read', 140, '\tmutex_lock(&kfetch_lock);');
const noDriver = {
  driver: 'absent',
  reading: undefined,
  locks: [],
  rates: { read: 0, busy: 0, failed: 0 },
} as const;
const starting = { ...noDriver, loads: 0, build: undefined, kernelTitle: undefined, cpus: [] };

const overrun = {
  kind: 'overrun',
  message: 'Overrun: a write of 600 bytes into a block of 32',
  backtrace: [site('kfetch_write', 160, 'memcpy(name, buf, count);')],
  related: [
    { role: 'allocated', site: site('kfetch_init', 190, 'name = kmalloc(32, GFP_KERNEL);') },
  ],
} as const;
const rcu = {
  kind: 'rcu',
  message: 'RCU: a list is walked with no read lock',
  backtrace: [reading],
} as const;
const leak = {
  kind: 'leak',
  message: 'After rmmod the kernel can still call the module: a timer.',
  backtrace: [site('kfetch_init', 191, 'mod_timer(&beat, jiffies + HZ);')],
} as const;
const grade = {
  folder: '/hw3',
  kernel: '6.8.0',
  items: [
    { id: 'load', points: 90, max: 90, detail: 'it loads' },
    { id: 'uptime', points: 0, max: 10, detail: 'expected minutes' },
  ],
  findings: [overrun, rcu, rcu].map(({ kind, message, backtrace }) => ({
    kind,
    message,
    at: backtrace[0].at,
  })),
  untried: ['These functions never ran: kfetch_ioctl.'],
};

/** How each state differs from a healthy session. */
export const STATES: Record<string, Partial<DashboardState>> = {
  running: {},
  'setting up': {
    ...starting,
    label: '',
    setup: { step: 'Building Linux 6.8', fraction: 0.42, secondsLeft: 97 },
  },
  booting: { ...starting, booting: true, building: true },
  'paused with some fields': { paused: true, mask: 0b001011 },
  'flooded on eight harts': { harts: 8, cpus: cpus(8), readers: 40, flood: true, speed: 0.31 },
  'build failed': { build: { ok: false, diagnostics: [warning, error] } },
  'many build errors': { build: { ok: false, diagnostics: Array(5).fill(error) } },
  'built with a warning': { build: { ok: true, diagnostics: [warning] } },
  'insmod failed': { ...noDriver, fault: { kind: 'load', message: 'insmod: No such device' } },
  crashed: {
    ...noDriver,
    fault: {
      kind: 'oops',
      message: 'Oops: NULL pointer dereference: a read of 0x0, in strlen()',
      backtrace: [
        site('add_line', 70, '\tsize_t length = strlen(label);'),
        site('add_field', 81, '\t\tadd_field(block, field + 1);'),
        site('add_field', 81, '\t\tadd_field(block, field + 1);'),
        { function: 'kfetch_read' },
      ],
    },
  },
  deadlocked: {
    driver: 'absent',
    reading: undefined,
    watching: false,
    fault: {
      kind: 'deadlock',
      message:
        'Deadlock: pid 71 waits for kfetch_lock at kfetch_mod.c:140, which pid 70 took at kfetch_mod.c:160 and kept when it left the driver',
      backtrace: [reading],
      cycle: [
        {
          lock: 'kfetch_lock',
          waiter: { pid: 71, site: reading },
          holder: { pid: 70, site: site('kfetch_write', 160, 'mutex_lock(&kfetch_lock);') },
        },
      ],
    },
  },
  'an error after advice': { warnings: [rcu, overrun] },
  'the old driver leaked': { warnings: [{ ...leak, ofOldDriver: true }] },
  'a failed init leaked': {
    ...noDriver,
    fault: { kind: 'load', message: 'insmod: No such device' },
    warnings: [
      { ...leak, message: 'After its init failed, the kernel can still call the module.' },
    ],
  },
  checked: { checks: { grade, isStale: false } },
  warned: {
    warnings: [
      { kind: 'warning', message: 'Warning: scheduling while atomic', backtrace: [reading] },
    ],
  },
  'the old driver hung': {
    fault: {
      kind: 'hang',
      message: 'Hang: pid 80 waits in msleep() without end',
      backtrace: [site('kfetch_exit', 200, 'msleep(10);')],
      ofOldDriver: true,
    },
  },
  'no read': {
    locks: [],
    reading: { error: 'cannot read /dev/kfetch: Invalid argument' },
    rates: { read: 0, busy: 0, failed: 100 },
  },
  'with parameters': { givenParameters: ['colour=0', 'name=tux'] },
  'busy and miscounting': {
    reading: { text: BLOCK, returned: 0, warning: 'read copied text but returned 0' },
    rates: { read: 60, busy: 40, failed: 0 },
  },
  'corrupt blocks': { corrupt: 1234 },
  'corrupt blocks on eight harts': { harts: 8, cpus: cpus(8), corrupt: 3 },
  'mask refused': { maskError: 'mask refused: Invalid argument' },
  'many locks with long names': {
    label: 'kfetch_mod_with_a_very_long_student_number_314159265.c',
    locks: Array.from({ length: 9 }, (_, index) => ({
      ...LOCK,
      name: `kfetch_state_lock${'_x'.repeat(index)}`,
      contended: index,
    })),
  },
  'odd output': {
    reading: {
      text: `\x1b[2J\x1b]0;title\x07a\tb\r\n企鵝 ${'wide '.repeat(30)}\n${'more\n'.repeat(20)}`,
      returned: 300,
    },
  },
};
