/** Facts about the running system, and time. */
import { inKernel } from './in-kernel.js';
import type { Pointer } from './memory.js';

export interface new_utsname {
  readonly sysname: string;
  /** The hostname. */
  readonly nodename: string;
  readonly release: string;
  readonly version: string;
  readonly machine: string;
  readonly domainname: string;
}

export const utsname: () => Promise<new_utsname> = inKernel;

/** Amounts of memory, in units of `mem_unit` bytes. */
export interface sysinfo {
  readonly totalram: number;
  readonly freeram: number;
  readonly mem_unit: number;
}

export const si_meminfo: () => Promise<sysinfo> = inKernel;

export const num_online_cpus: () => Promise<number> = inKernel;
export const num_present_cpus: () => Promise<number> = inKernel;
export const num_possible_cpus: () => Promise<number> = inKernel;
/** The CPU that runs the caller now. */
export const smp_processor_id: () => Promise<number> = inKernel;

/** A node of the device tree. */
export interface device_node {
  readonly full_name: string;
}

/** Gives null if there is no such CPU. Give the node back with `of_node_put`. */
export const of_get_cpu_node: (cpu: number) => Promise<device_node | null> = inKernel;
/** Gives 0, or `-EINVAL` and leaves `out` alone. A CPU's `compatible` is its model. */
export const of_property_read_string: (
  node: device_node | null,
  name: string,
  out: Pointer<string>,
) => Promise<number> = inKernel;
export const of_node_put: (node: device_node | null) => Promise<void> = inKernel;

export interface task_struct {
  readonly pid: number;
  /** The name of its program. */
  readonly comm: string;
}

/** C's `current`: the process that called the driver. */
export const get_current: () => Promise<task_struct> = inKernel;
/** Use as `for (const task of await for_each_process())`, under `rcu_read_lock`. */
export const for_each_process: () => Promise<readonly task_struct[]> = inKernel;
/** Until `rcu_read_unlock`, the caller must not sleep. */
export const rcu_read_lock: () => Promise<void> = inKernel;
export const rcu_read_unlock: () => Promise<void> = inKernel;
/** Whether the task has been sent a signal, so that a long wait should end with `-ERESTARTSYS`. */
export const signal_pending: (task: task_struct) => Promise<boolean> = inKernel;

/** Jiffies a second. */
export const HZ = 250;
/** Where jiffies start: as on Linux, five minutes before their low 32 bits wrap around. */
export const INITIAL_JIFFIES = 2 ** 32 - 300 * HZ;
/** `INITIAL_JIFFIES` plus the ticks since boot. */
export const get_jiffies_64: () => Promise<number> = inKernel;
/** Nanoseconds since boot. */
export const ktime_get_ns: () => Promise<number> = inKernel;
/** Whole seconds since boot. */
export const ktime_get_boottime_seconds: () => Promise<number> = inKernel;
/** The wall clock, in whole seconds since 1970. */
export const ktime_get_real_seconds: () => Promise<number> = inKernel;

/** Sleeps, leaving the CPU to others. */
export const msleep: (milliseconds: number) => Promise<void> = inKernel;
/** Like `msleep`, but a signal ends it. Gives the milliseconds that were left. */
export const msleep_interruptible: (milliseconds: number) => Promise<number> = inKernel;
/** Waits, keeping the CPU busy. */
export const mdelay: (milliseconds: number) => Promise<void> = inKernel;
export const udelay: (microseconds: number) => Promise<void> = inKernel;
/** Lets a process that waits for this CPU run first. */
export const schedule: () => Promise<void> = inKernel;
/** Like `schedule`, but only if the caller's time slice is over. */
export const cond_resched: () => Promise<void> = inKernel;

/** The same numbers after every boot, so that runs repeat. */
export const get_random_u32: () => Promise<number> = inKernel;
