/** What floating-point instructions check and change in `sstatus` and `fcsr`, in WebAssembly. */
import { Flag, Rounding } from '../float/rounding.js';
import { Slot } from '../layout.js';
import { Fcsr, Sstatus } from '../privileged.js';
import { type Code, select, when } from '../wasm/code.js';
import { i32 } from '../wasm/operators.js';
import { type Datapath, Fact, state } from './datapath.js';
import { DYNAMIC_ROUNDING, rm } from './formats.js';

export const markFloatDirty: Code = state.setBits(Slot.sstatus, i32.const(Sstatus.FS));

export const requireFloat = (d: Datapath): Code =>
  d.once(Fact.floatEnabled, d.slowIf(i32.eqz(state.hasBits(Slot.sstatus, Sstatus.FS))));

export const dirtyFloat = (d: Datapath): Code => d.once(Fact.floatDirty, markFloatDirty);

export const raiseInexactIf = (condition: Code): Code =>
  when(condition, [state.setBits(Slot.fcsr, i32.const(Flag.inexact)), markFloatDirty]);

/** The instruction's rounding mode, with `frm` standing in for the dynamic one. */
export const roundingMode = (d: Datapath): Code =>
  select(
    i32.eq(d.field(rm), i32.const(DYNAMIC_ROUNDING)),
    i32.shrU(state.getLow(Slot.fcsr), i32.const(Fcsr.roundingShift)),
    d.field(rm),
  );

/** Gives up unless the instruction rounds to nearest, ties to even: the host's only mode. */
export const requireNearest = (d: Datapath): Code => [
  d.slowIf(
    i32.and(
      i32.ne(d.field(rm), i32.const(DYNAMIC_ROUNDING)),
      i32.ne(d.field(rm), i32.const(Rounding.nearestEven)),
    ),
  ),
  d.once(Fact.roundsToNearest, d.slowIf(state.hasBits(Slot.fcsr, Fcsr.all & ~Fcsr.flags))),
];

/** The flag is sticky, so once it is up nobody needs to know whether a result is exact. */
export const inexactIsClear: Code = i32.eqz(state.hasBits(Slot.fcsr, Flag.inexact));
