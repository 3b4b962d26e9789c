/** The board's fixed facts. Each device has its address in its own file, in `devices/`. */

export const MAX_HARTS = 8;
export const MIN_MEMORY_MEGABYTES = 64;
/** RAM shares one 32-bit WebAssembly memory with the machine's own tables. */
export const MAX_MEMORY_MEGABYTES = 3072;

export const PAGE_SIZE = 4096;
export const RAM_BASE = 0x8000_0000;

/**
 * The RTC's date at power-on, in seconds since 1970. It is fixed, so that runs repeat. It is no full
 * hour, so that the time of day cannot pass for the uptime.
 */
export const POWER_ON_DATE = Date.UTC(2026, 0, 15, 9, 41) / 1000;

/**
 * Guest time is counted in cycles, and every instruction takes one. At 100 MHz a host can keep
 * several busy harts in step with the wall clock.
 */
export const NANOSECONDS_PER_CYCLE = 10;
export const TIMEBASE_HERTZ = 10_000_000;
export const CYCLES_PER_TIMEBASE_TICK = 1e9 / NANOSECONDS_PER_CYCLE / TIMEBASE_HERTZ;

/** How far, in cycles, one hart may run ahead of another that is also awake, at first. */
export const QUANTUM = 1000;
