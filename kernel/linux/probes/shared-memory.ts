/** The memory that a module's tasks have in common: its static data, and what it allocates. */
import type { CallSite } from '../../guest/driver.js';
import type { Subject } from '../../guest/schedule.js';
import { blockName } from '../../observe/schedule/step-source.js';
import type { LoadedModule } from './loaded-module.js';
import type { Block } from './resource-probe.js';

/** Where an address lies. */
interface Location {
  readonly subject: Subject;
  readonly offset: number;
}

export interface MemoryRegion {
  readonly address: number;
  readonly size: number;
  readonly allocatedAt?: CallSite;
  locate(address: number): Location;
}

/** The other writable sections are the kernel's own records of the module. */
const VARIABLE_SECTIONS = /^\.s?(data|bss)\b/;

/** An array of numbers or characters is one variable. Each member of a structure is another. */
export function staticRegions(module: LoadedModule): MemoryRegion[] {
  const variables = new Map<string, Subject>();
  const locations = new Map<number, Location>();
  function find(section: number, offset: number): Location {
    const { file } = module;
    const part = file.variableAt({ section, offset }, []) ?? file.sections[section]!.name;
    const atomic = file.variableAt({ section, offset }, ['atomic_t']);
    const name = (part === `${atomic}.counter` ? atomic! : part).replace(/(\[\d+\]|\+0x\w+)+$/, '');
    const key = `${section} ${name}`;
    if (!variables.has(key)) variables.set(key, { name });
    return { subject: variables.get(key)!, offset };
  }
  return module.file.sections
    .filter(({ name, size }) => size > 0 && VARIABLE_SECTIONS.test(name))
    .map(({ index, size }) => {
      const start = module.addressOf({ section: index, offset: 0 });
      function locate(address: number): Location {
        if (!locations.has(address)) locations.set(address, find(index, address - start));
        return locations.get(address)!;
      }
      return { address: start, size, locate };
    });
}

export function blockRegion({ address, size, site }: Block): MemoryRegion {
  const subject = { name: blockName(site) };
  return { address, size, allocatedAt: site, locate: (at) => ({ subject, offset: at - address }) };
}
