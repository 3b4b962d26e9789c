/** The main loop of each CPU: where the machine hands over to the kernel's TypeScript, and back. */
import { Slot } from '../../../machine/layout.js';
import { type Undo, undoAll } from '../../observe/snapshot.js';
import { Cost } from '../costs.js';
import type { Kernel } from '../kernel.js';
import { exit } from '../process/life-cycle.js';
import { SWITCH } from '../work.js';
import type { Cpu } from './cpu.js';
import { Label } from './kernel-text.js';
import { handleException } from './traps.js';

/** A trap from user mode. An interrupt, whose cause is negative, stays pending for `dispatch`. */
function enter(cpu: Cpu): void {
  const { hart } = cpu;
  const task = cpu.current!;
  task.frame.save(hart);
  hart.clock.spend(Cost.trap);
  const cause = hart.number(Slot.scause);
  if (cause >= 0) task.work = handleException(task, cause, hart.number(Slot.stval));
}

/** Runs kernel code until the hart's turn is over or it has none to run. Returns where to go on. */
function dispatch({ scheduler }: Kernel, cpu: Cpu): bigint {
  const { hart } = cpu;
  cpu.asleep = false;
  while (!hart.clock.isTurnSpent) {
    if (cpu.hasInterrupt) {
      cpu.serveInterrupts();
      hart.clock.spend(Cost.interrupt);
    }
    const task = cpu.current ?? scheduler.choose(cpu);
    if (!task) return cpu.online ? Label.idle : Label.park;

    if (task.work) {
      const step = task.work.next();
      if (step.done) task.work = undefined;
      else if (step.value === SWITCH) scheduler.deschedule(cpu);
      else hart.clock.spend(step.value);
    } else if (task.signal) {
      task.work = exit(task, task.signal);
    } else if (cpu.mustSwitch) {
      scheduler.deschedule(cpu);
    } else {
      task.frame.restore(hart);
      return Label.leave;
    }
  }
  return Label.run;
}

/** Hooks the kernel's entry points. Returns a function that removes the hooks. */
export function hookKernelText(kernel: Kernel): Undo {
  const { machine, scheduler } = kernel;
  const removals = [Label.trap, Label.run].map((label) =>
    machine.hooks.add(Number(label), (hart) => {
      const cpu = (scheduler.cpu = scheduler.cpus[hart.id]!);
      try {
        if (label === Label.trap) enter(cpu);
        hart.jump(dispatch(kernel, cpu));
      } catch (error) {
        kernel.panic(error);
        hart.jump(Label.halt);
      }
    }),
  );
  return undoAll(removals);
}
