import { expect, test } from 'vitest';
import { classify, headlineOf, warnTextOf } from '../../../../kernel/linux/probes/kernel-report.js';

const from = (printer: string, ...texts: string[]) => texts.map((text) => ({ text, printer }));
const RULE = from('report_bug', '------------[ cut here ]------------\n');
const EARLIER = from('load_module', "toy: unknown parameter 'a' ignored\n");
const SLAB = [
  ...from('check_bytes', '[Right Redzone overwritten] 0x10-0x10 @offset=16. First byte 0x41\n'),
  ...from('slab_bug', '=====\n', 'BUG kmalloc-16 (Tainted: G  O  ): Right Redzone overwritten\n'),
  ...from('print_track', 'Allocated in toy_init+0x1c/0x1000 [toy] age=0 cpu=1 pid=47\n'),
  ...from('print_hex_dump', 'Padding  ff60000001a3c0f0: 5a 5a 5a 5a 5a 5a 5a 5a  ZZZZZZZZ\n'),
];

test.each([
  ['Right Redzone overwritten, in an object of kmalloc-16', SLAB],
  [
    'KASAN: slab-out-of-bounds in toy_write: Write of size 1',
    from(
      'print_report',
      'BUG: KASAN: slab-out-of-bounds in toy_write+0x4/0x9 [toy]\n',
      'Write of size 1 at addr ffffffd601a3c0f0 by task sh/54\n',
    ),
  ],
  [
    "UBSAN: array-index-out-of-bounds: index 8 is out of range for type 'char [8]'",
    [
      ...RULE,
      ...from('ubsan_prologue', 'UBSAN: array-index-out-of-bounds in toy.c:9:3\n'),
      ...from('out_of_bounds', "index 8 is out of range for type 'char [8]'\n"),
    ],
  ],
  [
    'usercopy: Kernel memory exposure attempt detected (offset 0, size 64)!',
    [
      ...from('abort', 'usercopy: Kernel memory exposure attempt detected (offset 0, size 64)!\n'),
      ...RULE,
      ...from('report_bug', 'kernel BUG at mm/usercopy.c:102!\n'),
    ],
  ],
  [
    'detected buffer overflow in memcpy',
    [...from('fortify_panic', 'detected buffer overflow in memcpy\n'), ...RULE],
  ],
  [
    'scheduling while atomic',
    [
      ...from('__schedule_bug', 'BUG: scheduling while atomic: cat/47/0x00000002\n'),
      ...from('print_ip_sym', '[<ffffffff0034402a>] toy_read+0x2a/0x100 [toy]\n'),
    ],
  ],
  [
    'possible circular locking dependency detected',
    [
      ...from('header', '\n', '====\n', 'WARNING: possible circular locking dependency detected\n'),
      ...from('print_circular_bug', ' *** DEADLOCK ***\n', '\nstack backtrace:\n'),
    ],
  ],
  [
    'INFO: trying to register non-static key.',
    from('assign_lock_key', 'INFO: trying to register non-static key.\n', 'turning off\n'),
  ],
])('the headline is: %s', (headline, report) => {
  expect(headlineOf([...EARLIER, ...report])).toBe(headline);
});

test('a stack or a hex dump alone has no headline', () => {
  expect(headlineOf([...from('trace', 'Call Trace:\n'), SLAB.at(-1)!])).toBeUndefined();
});

test('a WARN_ON has no words of its own, but may end a report', () => {
  expect(warnTextOf([...EARLIER, ...RULE])).toBeUndefined();
  expect(warnTextOf([...SLAB, ...RULE])).toContain('Right Redzone overwritten');
  expect(warnTextOf([...SLAB, ...RULE, ...from('warn', 'first\nsecond')])).toBe('first');
});

test.each([
  ['overrun', 'KASAN: global-out-of-bounds in toy_write: Write of size 4'],
  ['overrun', "UBSAN: array-index-out-of-bounds: index 8 is out of range for type 'int [8]'"],
  ['overrun', 'memcpy: detected buffer overflow: 16 byte write of buffer size 8'],
  ['overrun', 'detected buffer overflow in memcpy'],
  ['overrun', 'kmalloc Redzone overwritten, in an object of kmalloc-16'],
  ['use-after-free', 'KASAN: slab-use-after-free in toy_write: Read of size 1'],
  ['use-after-free', 'KASAN: double-free in toy_end, in kfree()'],
  ['use-after-free', 'Poison overwritten, in an object of kmalloc-64'],
  ['lock-order', 'possible circular locking dependency detected'],
  ['lock-order', 'SOFTIRQ-safe -> SOFTIRQ-unsafe lock order detected'],
  ['rcu', 'suspicious RCU usage: RCU-list traversed in non-reader section'],
  ['warning', 'UBSAN: shift-out-of-bounds: shift exponent 64 is too large'],
  ['warning', 'KASAN: null-ptr-deref in toy_write'],
  // The kernel has refused this copy, so nothing was overrun.
  ['warning', 'Buffer overflow detected (4 < 64)!'],
])('it is of the kind %s: %s', (kind, headline) => {
  expect(classify(headline)).toMatchObject({ kind, message: expect.stringContaining(headline) });
});

test('a report of a pending timer loses its addresses', () => {
  const headline =
    'ODEBUG: free active (active state 0) object: 000000009218b7e2 object type: timer_list hint: tick+0x0/0x30 [bugs], in kfree()';
  expect(classify(headline)).toMatchObject({
    kind: 'leak',
    message: 'Leak: ODEBUG: free active object type: timer_list hint: tick, in kfree()',
  });
});
