/** Completion scripts. They are plain tables, so a Tab does not wait for Node to start. */
import type { Options } from 'yargs';
import { EXAMPLES } from '../../kernel/drivers/index.js';
import { type Command, defineCommand, ExitCode } from './command.js';
import { loadCommands } from './index.js';

type Flags = Readonly<Record<string, Options>>;
type Commands = Readonly<Record<string, Command>>;

const SHELLS = ['bash', 'zsh', 'fish'] as const;

const shown = (flags: Flags): [string, Options][] =>
  Object.entries(flags).filter(([, { hidden }]) => !hidden);

/** A flag that is on by default is of use only with `no-`. */
const spelling = ([name, flag]: [string, Options]): string =>
  name.length === 1 ? `-${name}` : `--${flag.default === true ? 'no-' : ''}${name}`;

const choicesOf = ([name, { choices }]: [string, Options]): string | undefined =>
  (name === 'example' ? Object.keys(EXAMPLES) : choices)?.join(' ');

function bash({ $0: dashboard, ...named }: Commands): string {
  const words = (flags: Flags): string => [...shown(flags).map(spelling), '--help'].join(' ');
  const commands = Object.entries(named);
  const choices = commands
    .flatMap(([, { flags }]) => shown(flags))
    .filter(choicesOf)
    .map((flag) => `    ${spelling(flag)}) offered='${choicesOf(flag)}' ;;`);
  return `_kfetch_tui() {
  local word="\${COMP_WORDS[COMP_CWORD]}" offered
  case "\${COMP_WORDS[COMP_CWORD - 1]}" in
${choices.join('\n')}
    completion) offered='${SHELLS.join(' ')}' ;;
  esac
  if [[ -z $offered && $word == -* ]]; then
    case "\${COMP_WORDS[1]}" in
${commands.map(([name, { flags }]) => `      ${name}) offered='${words(flags)}' ;;`).join('\n')}
      *) offered='${words(dashboard!.flags)} --version' ;;
    esac
  elif [[ $COMP_CWORD == 1 ]]; then
    offered='${Object.keys(named).join(' ')}'
  fi
  COMPREPLY=($(compgen -W "$offered" -- "$word"))
}
complete -o default -F _kfetch_tui kfetch-tui
`;
}

const zsh = (commands: Commands): string =>
  `autoload -U +X bashcompinit && bashcompinit\n${bash(commands)}`;

function fish({ $0: dashboard, ...named }: Commands): string {
  const quoted = (text = ''): string => `'${text.split('\n')[0]!.replace(/['\\]/g, '\\$&')}'`;
  const line = (condition: string, rest: string): string =>
    `complete -c kfetch-tui -n '${condition}' ${rest}\n`;
  const flagLines = (condition: string, flags: Flags): string[] =>
    shown(flags).map((flag) => {
      const name = spelling(flag).replace(/^--?/, (dashes) => (dashes === '-' ? '-s ' : '-l '));
      const choices = choicesOf(flag);
      const value = choices ? ` -x -a '${choices}'` : flag[1].type === 'boolean' ? '' : ' -r';
      return line(condition, `${name}${value} -d ${quoted(flag[1].describe)}`);
    });
  return [
    ...flagLines(
      `not __fish_seen_subcommand_from ${Object.keys(named).join(' ')}`,
      dashboard!.flags,
    ),
    ...Object.entries(named).flatMap(([name, { summary, flags }]) => [
      line('__fish_use_subcommand', `-a ${name} -d ${quoted(summary)}`),
      ...flagLines(`__fish_seen_subcommand_from ${name}`, flags),
    ]),
    line('__fish_seen_subcommand_from completion', `-f -a '${SHELLS.join(' ')}'`),
  ].join('');
}

export default defineCommand({
  summary: 'Print a completion script for a shell',
  usage: '<shell>',
  positionals: { shell: { choices: SHELLS, demandOption: true } },
  flags: {},
  examples: [['source <($0 completion bash)', 'Complete in this shell']],
  async handler({ shell }) {
    process.stdout.write({ bash, zsh, fish }[shell](Object.fromEntries(await loadCommands())));
    return ExitCode.ok;
  },
});
