/**
 * Makes a sanitized build mark where it reads under RCU, and where it disables preemption on a kernel
 * that does not count that. In any other build our macros expand to what the headers had before.
 */
import { COUNT_IS_COMPLETE, RcuMark } from '../../guest/rcu-marks.js';
import type { HeaderEdit } from './header-edits.js';

/**
 * The `nop` keeps a mark away from the hook at which a lock function returns. Clobbering `ra` gives
 * even a leaf function a frame from which its caller can be read.
 */
const MACROS = `
#ifdef KFETCH_TUI_SANITIZE
#define __kfetch_tui_rcu_mark(mark, value) \\
	({ __asm__ __volatile__("nop; sltiu zero, %z0, %1" : : "rJ"((unsigned long)(value)), "i"(mark) : "ra", "memory"); })
#define __kfetch_tui_rcu_read(mark, value) __kfetch_tui_rcu_mark((mark) + ${COUNT_IS_COMPLETE} * \\
	(IS_ENABLED(CONFIG_PREEMPT_COUNT) && !IS_ENABLED(CONFIG_PREEMPT_RCU)), value)
#define __kfetch_tui_rcu_barrier(mark) __kfetch_tui_rcu_mark(mark, 0)
#define __kfetch_tui_rcu_statement(mark) __kfetch_tui_rcu_read(mark, 0);
#define __kfetch_tui_rcu_before(mark, value) __kfetch_tui_rcu_read(mark, value),
#define __kfetch_tui_rcu_unless(mark, head, condition...) \\
	({ if (sizeof(#condition) == 1) __kfetch_tui_rcu_read(mark, head); }),
#define __kfetch_tui_rcu_around(mark, expression...) (__kfetch_tui_rcu_read(mark, 0), expression)
#else
#define __kfetch_tui_rcu_barrier(mark) barrier()
#define __kfetch_tui_rcu_statement(mark)
#define __kfetch_tui_rcu_before(mark, value)
#define __kfetch_tui_rcu_unless(mark, head, condition...)
#define __kfetch_tui_rcu_around(mark, expression...) expression
#endif
`;

const edit = (name: string, pattern: RegExp, replacement: string): HeaderEdit => ({
  header: `linux/${name}.h`,
  pattern,
  replacement,
});

const around = (mark: number): string => `$1__kfetch_tui_rcu_around(${mark}, $2)`;

export const RCU_EDITS: readonly HeaderEdit[] = [
  // Kbuild includes this header before all others.
  edit('kconfig', /$/, MACROS),
  edit(
    'preempt',
    /^(#define preempt_disable\w*\(\)\s+)barrier\(\)$/gm,
    `$1__kfetch_tui_rcu_barrier(${RcuMark.preemptDisable})`,
  ),
  edit(
    'preempt',
    /^(#define \w*preempt_enable\w*\(\)\s+)barrier\(\)$/gm,
    `$1__kfetch_tui_rcu_barrier(${RcuMark.preemptEnable})`,
  ),
  edit('sched/signal', /^(#define next_task\(p\)[\s\\]+)(.*\))$/m, around(RcuMark.taskWalk)),
  edit(
    'sched/signal',
    /^(#define __for_each_thread\(.*\n.*?)(&\(signal\)->thread_head)/m,
    around(RcuMark.taskWalk),
  ),
  edit(
    'sched/signal',
    /^static inline struct task_struct \*next_thread\(.*\)\n\{/m,
    `$& __kfetch_tui_rcu_statement(${RcuMark.taskWalk})`,
  ),
  edit(
    'list',
    /^#define list_for_each(_entry)?(_prev|_reverse)?(_safe)?\(.*\bhead\b.*\n\s*for \(/gm,
    `$&__kfetch_tui_rcu_before(${RcuMark.plainWalk}, head) `,
  ),
  // A walk that states its own condition for lockdep is taken at its word. The head comes
  // first, since that of a list of threads has a mark of its own.
  edit(
    'rculist',
    /(?<=for \()__list_check_rcu\(dummy, ## cond, 0\)/g,
    `__kfetch_tui_rcu_unless(${RcuMark.listWalk}, head, cond) $&`,
  ),
  edit(
    'rcupdate',
    /^(#define rcu_dereference(?:_bh|_sched)?\(p\) )(.*\))$/gm,
    around(RcuMark.dereference),
  ),
];
