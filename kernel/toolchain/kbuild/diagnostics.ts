import path from 'node:path';
import type { Diagnostic, SourceLine } from '../../guest/driver.js';
import type { BuildTree } from './build-tree.js';
import { compilerMessages } from './compiler-messages.js';
import { withCures } from './cures.js';
import { inReadingOrder } from './diagnostic-order.js';
import type { Outcome } from './kbuild.js';
import { TreeLocations } from './tree-locations.js';

/** One missing brace can cause thousands. The first ones tell the story. */
const MAX_DIAGNOSTICS = 200;
const LOG_LINES_SHOWN = 6;

type Found = readonly [severity: Diagnostic['severity'], message: string, at?: SourceLine];
type Rule = readonly [RegExp, (groups: string[], locations: TreeLocations) => Found];

const severityOf = (word = ''): Diagnostic['severity'] => (/^w/i.test(word) ? 'warning' : 'error');

/** For the lines of modpost, the linker, make and the compiler's driver. The first match counts. */
const RULES: readonly Rule[] = [
  [
    /^(ERROR|WARNING): modpost: "(.+)" \[.*\] undefined!/,
    ([level, symbol = ''], locations) => [
      severityOf(level),
      `'${symbol}' is undefined: the driver does not define it, and this kernel does not export it`,
      locations.ofSymbol(symbol),
    ],
  ],
  [
    /^(ERROR|WARNING): modpost: missing (MODULE_\w+)\(\)/,
    ([level, macro], locations) => [
      severityOf(level),
      `missing ${macro}(): add ${macro}("${macro === 'MODULE_LICENSE' ? 'GPL' : '…'}");`,
      locations.endOfMain(),
    ],
  ],
  [
    /^(ERROR|FATAL|WARNING): modpost: (.*)/,
    ([level, text = ''], locations) => {
      const symbol = /(?:symbol '?|reference: .*? -> )(\w+)/.exec(text)?.[1];
      const licence = text.includes('GPL-incompatible') && locations.ofSymbol('MODULE_LICENSE');
      return [
        severityOf(level),
        text,
        (symbol && locations.ofSymbol(symbol)) || licence || undefined,
      ];
    },
  ],
  [
    /(?:([^:\s]+):(\d+): )?(multiple definition of `(\w+)')(?:; (?:\S+\.o:)?(\S+): first defined)?/,
    ([file = '', line, text, symbol = '', first], locations) => [
      'error',
      first ? `${text}, first defined at ${first}` : `${text}`,
      locations.at(file, Number(line)) ?? locations.ofSymbol(symbol),
    ],
  ],
  [
    /^(.+?):(\d+): \*\*\* (.*?)\.? {2}Stop\.$/,
    ([file = '', line, text = ''], locations) => ['error', text, locations.at(file, Number(line))],
  ],
  [
    /^make\S*: \*\*\* No rule to make target '(.+?)'/,
    ([target = ''], locations) => [
      'error',
      `there is no source file for ${target}`,
      locations.inMakefile(path.parse(target).name),
    ],
  ],
  [
    /^(?:\S*(?:gcc|cc1|ld)|<command-line>): (?:fatal )?(error|warning): (.*)/,
    ([level, text = ''], locations) => {
      const flag = /'(-.+?)'/.exec(text)?.[1];
      return [severityOf(level), text, flag ? locations.inMakefile(flag) : undefined];
    },
  ],
];

function toolMessages(log: string, locations: TreeLocations): Diagnostic[] {
  const ruleFor = (line: string): Rule | undefined => RULES.find(([pattern]) => pattern.test(line));
  const lines = [...new Set(log.split('\n'))].filter(ruleFor).slice(0, MAX_DIAGNOSTICS);
  return lines.map((line) => {
    const [pattern, read] = ruleFor(line)!;
    const [severity, message, at] = read(pattern.exec(line)!.slice(1), locations);
    return { severity, message: locations.shorten(message), ...(at && { at }) };
  });
}

function makefileWarning(log: string, tree: BuildTree, locations: TreeLocations): Diagnostic {
  const [fault] = toolMessages(log, locations);
  const reason = fault?.message ?? (log.trim() ? 'make fails on it' : 'it declares no module');
  return {
    severity: 'warning',
    message: `${reason}; the driver was built without this ${path.basename(tree.makefile ?? '')}`,
    at: fault?.at ?? locations.inMakefile('obj-') ?? locations.at(tree.makefile ?? '', 1),
  };
}

/** A build's messages, pointing at the user's files. A failed build has at least one error. */
export function diagnosticsOf(outcome: Outcome, tree: BuildTree): Diagnostic[] {
  const { bytes, log, makefileLog, obstacle } = outcome;
  if (obstacle) return [{ severity: 'error', message: obstacle }];
  const locations = new TreeLocations(tree);
  const all = [...compilerMessages(log, locations), ...toolMessages(log, locations)];
  if (makefileLog !== undefined) all.push(makefileWarning(makefileLog, tree, locations));

  const distinct = inReadingOrder(all);
  const shown = withCures(distinct.slice(0, MAX_DIAGNOSTICS));
  const isError = ({ severity }: Diagnostic): boolean => severity === 'error';
  if (bytes || shown.some(isError)) return shown;

  const tail = locations.shorten(log).trim().split('\n').slice(-LOG_LINES_SHOWN).join('\n');
  const message = `The build failed${tail ? `:\n${tail}` : ' without a message.'}`;
  return [{ severity: 'error', message }, ...shown];
}
