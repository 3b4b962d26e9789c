/** Turns what a build's tools said into diagnostics that point at the user's files. */
import path from 'node:path';
import type { BuildResult, Diagnostic, SourceLine } from '../../guest/driver.js';
import { contentHash } from '../../host/cache.js';
import { UserError } from '../../host/user-error.js';
import type { BuildTree } from './build-tree.js';
import { compilerMessages } from './compiler-messages.js';
import { inReadingOrder } from './diagnostic-order.js';
import { withHints, type ToolDiagnostic } from './hints.js';
import type { BuildOutcome } from './kbuild.js';
import type { HeaderFinder } from './missing-headers.js';
import { TreeLocations } from './tree-locations.js';

/** One missing brace can cause thousands. Only the first ones help. */
const MAX_DIAGNOSTICS = 200;
const LOG_LINES_SHOWN = 6;

type Severity = Diagnostic['severity'];
type Parsed = readonly [
  severity: Severity,
  message: string,
  at?: SourceLine,
  undefinedSymbol?: string,
];
type Rule = readonly [RegExp, (groups: string[], locations: TreeLocations) => Parsed];

const severityOf = (word = ''): Severity => (/^w/i.test(word) ? 'warning' : 'error');

/** For the lines of modpost, the linker, make and the compiler's driver. The first match counts. */
const RULES: readonly Rule[] = [
  [
    /^(ERROR|WARNING): modpost: "(.+)" \[.*\] undefined!/,
    ([level, symbol = ''], locations) => [
      severityOf(level),
      `'${symbol}' is undefined: the driver does not define it, and this kernel does not export it`,
      locations.ofSymbol(symbol),
      symbol,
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
      const at = (symbol && locations.ofSymbol(symbol)) || licence || undefined;
      return [severityOf(level), text, at];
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

function toolMessages(log: string, locations: TreeLocations): ToolDiagnostic[] {
  const ruleFor = (line: string): Rule | undefined => RULES.find(([pattern]) => pattern.test(line));
  const lines = [...new Set(log.split('\n'))].filter(ruleFor).slice(0, MAX_DIAGNOSTICS);
  return lines.map((line) => {
    const [pattern, read] = ruleFor(line)!;
    const [severity, message, at, undefinedSymbol] = read(pattern.exec(line)!.slice(1), locations);
    return { severity, message: locations.shorten(message), at, undefinedSymbol };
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
export async function diagnosticsOf(
  { bytes, log, makefileLog, toolError }: BuildOutcome,
  tree: BuildTree,
  finder: HeaderFinder,
  signal?: AbortSignal,
): Promise<Diagnostic[]> {
  if (toolError) return [{ severity: 'error', message: toolError }];
  const locations = new TreeLocations(tree);
  const all = [...compilerMessages(log, locations), ...toolMessages(log, locations)];
  if (makefileLog !== undefined) all.push(makefileWarning(makefileLog, tree, locations));

  const first = inReadingOrder(all).slice(0, MAX_DIAGNOSTICS);
  const shown = withHints(first, await finder.headersFor(first, signal), tree);
  if (bytes || shown.some(({ severity }) => severity === 'error')) return shown;

  const tail = locations.shorten(log).trim().split('\n').slice(-LOG_LINES_SHOWN).join('\n');
  const message = `The build failed${tail ? `:\n${tail}` : ' without a message.'}`;
  return [{ severity: 'error', message }, ...shown];
}

/**
 * Turns a `UserError` into a failed build, as when a file is missing in the middle of a save. If the
 * sources could not be read, the error's text stands in for them in the fingerprint.
 */
export function orFailedBuild<Result>(
  work: () => Result,
  fingerprint?: string,
): Result | BuildResult {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const { message } = error;
    fingerprint ??= contentHash([message]);
    return { diagnostics: [{ severity: 'error', message }], fingerprint };
  }
}
