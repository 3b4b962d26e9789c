/** Finds the kernel header that declares a name which the compiler does not know. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import type { Diagnostic } from '../../guest/driver.js';
import { runTool } from '../../host/run-tool.js';
import type { BuildTools } from './build-tools.js';

/** A missing header leaves only a few names unknown. If there are more, something else is wrong. */
const MAX_NAMES = 16;
/** Where a driver's interfaces are, the likeliest first. Other subfolders are for single chips. */
const FOLDERS = [
  ...['', '/sched', '/device', '/gpio', '/atomic'].map((name) => `include/linux${name}`),
  ...['include/uapi/linux', 'arch/riscv/include/asm', 'include/asm-generic'],
  ...['include/uapi/asm-generic', 'include/vdso', 'include/net', 'include/crypto'],
];
const IS_PRIVATE = /^#\s*error\b.*(directly|only .* included)/im;

type NameKind = 'function' | 'value' | 'type' | 'struct';

interface UnknownName {
  readonly name: string;
  readonly kind: NameKind;
}

/** A message, and what it says is unknown. Where it has no name, the last pattern finds one in its line. */
const MESSAGES: readonly (readonly [RegExp, NameKind, RegExp?])[] = [
  [/^implicit declaration of function '(\w+)'/, 'function'],
  [/^'(\w+)' undeclared/, 'value'],
  [/^unknown type name '(\w+)'/, 'type'],
  [/(?:undefined|incomplete) type '(?:const )?(?:struct|union|enum) (\w+)'/, 'struct'],
  [/^storage size of|has (initializer but )?incomplete type/, 'struct', /\bstruct\s+(\w+)/],
  // Outside a function, the use of an unknown macro reads as a declaration.
  [/^type defaults to 'int' in declaration of '(\w+)'/, 'function'],
  [/^expected ('\)'|declaration specifiers).* before /, 'function', /^(?:static\s+)?(\w+)\s*\(/],
];

function unknownNameIn({ severity, message, at }: Diagnostic): UnknownName | undefined {
  const [pattern, kind, inLine] = MESSAGES.find(([it]) => it.test(message)) ?? [];
  const name = inLine ? inLine.exec(at?.text ?? '')?.[1] : pattern?.exec(message)?.[1];
  return severity === 'error' && kind && name ? { name, kind } : undefined;
}

/** For a line of a header. The kernel's style starts each declaration in the first column. */
function declarationOf({ name, kind }: UnknownName): RegExp {
  const macro = String.raw`#\s*define\s+${name}\b`;
  const forms = {
    function: String.raw`${macro}\(|#\s*define\s+${name}\s+[a-z_]\w*$|(?=\w)(?:[\w\s*]|\([^()]*\))*\b${name}\(`,
    value: String.raw`${macro}(?!\()|extern\b[^(]*\b${name}\s*[;,[(_]|\t(?=[A-Z])${name}\s*(=|,)`,
    type: String.raw`${macro}|(typedef\b|\}).*\b${name}\s*;|typedef\b[^(]*\(\*${name}\)`,
    struct: String.raw`(struct|union|enum)\s+${name}\s*\{`,
  };
  return new RegExp(`^(?:${forms[kind]})`);
}

export class HeaderFinder {
  /** An error stays for many saves, and is looked up once. */
  private readonly known = new Map<string, string | undefined>();

  constructor(private readonly tools: BuildTools) {}

  /** Gives the header, such as `linux/mm.h`, for each of these errors that one would fix. */
  async headersFor(
    diagnostics: readonly Diagnostic[],
    signal?: AbortSignal,
  ): Promise<Map<Diagnostic, string>> {
    const keyOf = ({ kind, name }: UnknownName): string => `${kind} ${name}`;
    const errors = diagnostics
      .flatMap((diagnostic) => {
        const unknown = unknownNameIn(diagnostic);
        return unknown ? { diagnostic, ...unknown } : [];
      })
      .slice(0, MAX_NAMES);
    const fresh = errors.filter((error) => !this.known.has(keyOf(error)));
    const names = fresh.map(({ name }) => name);
    const lines = await this.grep(names, signal);
    for (const error of fresh) {
      const declaration = declarationOf(error);
      const files = lines.filter(({ text }) => declaration.test(text)).map(({ file }) => file);
      const file = likeliest(files, error.name);
      this.known.set(keyOf(error), file && (await this.publicName(file, signal)));
    }
    return new Map(
      errors.flatMap((error) => {
        const header = this.known.get(keyOf(error));
        return header ? [[error.diagnostic, header] as const] : [];
      }),
    );
  }

  /** What to include for a header. Most of those outside `linux/` come in through one inside it. */
  private async publicName(file: string, signal?: AbortSignal): Promise<string | undefined> {
    const name = file.replace(/^.*include\/(uapi\/)?/, '').replace('asm-generic', 'asm');
    const isPrivate = IS_PRIVATE.test(readFileSync(path.join(this.tools.kdir, file), 'latin1'));
    if (!isPrivate && !/^(asm|vdso|linux\/atomic)\//.test(name)) return name;
    const includers = (await this.grep([name], signal))
      .filter(({ file, text }) => /^include\/linux\/[^/]+$/.test(file) && /^#\s*include/.test(text))
      .map(({ file }) => file.replace('include/', ''));
    const stem = path.basename(name).split(/[-_.]/)[0];
    const namesake = `linux/${stem}.h`;
    if (includers.includes(namesake)) return namesake;
    if (isPrivate) return includers[0];
    return existsSync(path.join(this.tools.kdir, 'include', namesake)) ? namesake : name;
  }

  private async grep(
    words: readonly string[],
    signal?: AbortSignal,
  ): Promise<{ file: string; text: string }[]> {
    if (words.length === 0) return [];
    await this.tools.prepare();
    const { kdir, env } = this.tools;
    const headers = FOLDERS.filter((folder) => existsSync(path.join(kdir, folder))).flatMap(
      (folder) =>
        readdirSync(path.join(kdir, folder))
          .filter((name) => name.endsWith('.h'))
          .map((name) => `${folder}/${name}`),
    );
    const args = ['-HwF', ...words.flatMap((word) => ['-e', word]), '--', ...headers];
    const { stdout } = await runTool('grep', args, { cwd: kdir, env, signal });
    return [...stdout.matchAll(/^([^:\n]+):(.{0,300})/gm)].map(([, file = '', text = '']) => ({
      file,
      text,
    }));
  }
}

/** Of several, the one that is named like what it declares, or else the first by folder. */
function likeliest(files: readonly string[], name: string): string | undefined {
  const isNamesake = (file: string): boolean =>
    name.toLowerCase().includes(path.basename(file, '.h'));
  return files.find(isNamesake) ?? files[0];
}
