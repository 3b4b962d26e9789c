/** /sys: CPUs, classes and modules, in Linux's formats. */
import { MAJOR, MINOR } from '../../drivers/api/fs.js';
import { type Cpu, setOnline } from '../cpu/cpu.js';
import type { DeviceClass } from '../devices/device-model.js';
import type { Kernel } from '../kernel.js';
import type { Module } from '../modules/module.js';
import { parseBoolean } from '../modules/parameters.js';
import { fail } from '../work.js';
import { fixedFolder, type Folder, GeneratedFile, GeneratedFolder } from './nodes.js';
import { linesFile } from './proc.js';

const INIT_STATES = { Loading: 'coming', Live: 'live', Unloading: 'going' } as const;

/** Such as `0-1,3`. */
function cpuList(cpus: readonly Cpu[]): string {
  const ids = cpus.map(({ hart }) => hart.id);
  const lasts = ids.filter((id) => !ids.includes(id + 1));
  const firsts = ids.filter((id) => !ids.includes(id - 1));
  return firsts.map((id, run) => (id === lasts[run] ? id : `${id}-${lasts[run]}`)).join(',');
}

function cpuFolder({ scheduler }: Kernel): Folder {
  const { cpus } = scheduler;
  const switchOf = (cpu: Cpu): GeneratedFile =>
    new GeneratedFile(
      () => `${Number(cpu.online)}\n`,
      (text, task) => setOnline(task, cpu, parseBoolean(text) ?? fail('EINVAL')),
    );
  return fixedFolder({
    ...Object.fromEntries(
      cpus.map((cpu) => [`cpu${cpu.hart.id}`, fixedFolder({ online: switchOf(cpu) })]),
    ),
    offline: linesFile(() => [cpuList(cpus.filter(({ online }) => !online))]),
    online: linesFile(() => [cpuList(scheduler.onlineCpus)]),
    possible: linesFile(() => [cpuList(cpus)]),
    present: linesFile(() => [cpuList(cpus)]),
  });
}

function classFolder({ devices }: DeviceClass): Folder {
  return new GeneratedFolder(() =>
    [...devices.values()].map(({ name, devt }) => [
      name,
      fixedFolder({ dev: linesFile(() => [`${MAJOR(devt)}:${MINOR(devt)}`]) }),
    ]),
  );
}

function moduleFolder(module: Module): Folder {
  const parameters = [...module.parameters].filter(([, { permissions }]) => permissions !== 0);
  const files = parameters.map(([name, parameter]) => {
    const store = (text: string): void => parameter.set(text);
    const { permissions } = parameter;
    const show = (): string => `${parameter.show()}\n`;
    return [
      name,
      new GeneratedFile(show, permissions & 0o222 ? store : undefined, permissions),
    ] as const;
  });
  return fixedFolder({
    initstate: linesFile(() => [INIT_STATES[module.state]]),
    refcnt: linesFile(() => [module.useCount]),
    ...(files.length > 0 && { parameters: new GeneratedFolder(() => files) }),
  });
}

export function sysFolder(kernel: Kernel): Folder {
  const { devices, modules } = kernel;
  return fixedFolder({
    class: new GeneratedFolder(() =>
      [...devices.classes].map(([name, each]) => [name, classFolder(each)]),
    ),
    devices: fixedFolder({ system: fixedFolder({ cpu: cpuFolder(kernel) }) }),
    module: new GeneratedFolder(() =>
      modules.loaded.map((each) => [each.name, moduleFolder(each)]),
    ),
  });
}
