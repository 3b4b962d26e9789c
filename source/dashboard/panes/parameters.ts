import type { SessionState } from '../../session/state.js';
import { foreignName } from '../../text/foreign-text.js';
import { joinLines, type Line } from '../../text/line.js';
import { paint } from '../../text/styles.js';

/** To the kernel a dash and an underscore in a name are the same. */
const nameOf = (parameter: string): string => parameter.split('=', 1)[0]!.replaceAll('-', '_');

/** The values as sysfs has them now, and those given to `insmod` that it does not show. */
function parametersOf({ driver, givenParameters, parameters = [] }: SessionState): string[] {
  if (driver === 'absent' || driver === 'removed') return [];
  const shown = new Set(parameters.map(nameOf));
  return [...parameters, ...givenParameters.filter((given) => !shown.has(nameOf(given)))];
}

export function parameterLine(parameters: readonly string[]): Line {
  const parts = parameters.map(foreignName).map((parameter) => {
    const valueStart = parameter.indexOf('=') + 1;
    return [paint.dim(parameter.slice(0, valueStart)), parameter.slice(valueStart)];
  });
  return joinLines(parts, '  ');
}

export function parameterBar(state: SessionState): Line | undefined {
  const parameters = parametersOf(state);
  if (parameters.length === 0) return undefined;
  return [paint.bold(' Parameters  '), ...parameterLine(parameters)];
}
