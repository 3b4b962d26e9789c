import { type Command, CommandError } from '../../kernel/user/shell/command.js';
import { withStandardCommands } from '../../kernel/user/shell/commands/index.js';
import { print } from '../../kernel/user/shell/streams.js';
import { attempt, SystemCallError } from '../../kernel/user/system-calls.js';
import { modinfo } from '../target/shell-commands.js';
import * as client from './client.js';
import { RENAME_NODE } from './device.js';

const LETTERS = client.CLIENT_FLAGS.map(({ flag }) => flag).join('');

const kfetch: Command = {
  summary: "Run the course's client",
  usage: `[-${LETTERS}]`,
  flags: `${LETTERS}h`,
  *run({ name, flags, stdout, stderr }) {
    if (flags.has('h')) {
      const rows = client.CLIENT_FLAGS.map(
        ({ flag, description }) => `  -${flag}  show ${description}\n`,
      );
      return yield* print(stdout, `Usage: ${name} ${this.usage}\n${rows.join('')}`);
    }
    const block = yield* attempt(client.kfetch(client.maskOfFlags((flag) => flags.has(flag))));
    if (block instanceof SystemCallError) {
      const misnamed = block.code === 'ENOENT' && (yield* client.findMisnamedNode());
      const cure = misnamed ? `\nThere is ${misnamed} instead. ${RENAME_NODE}` : '';
      throw new CommandError(client.describeFailure(block) + cure);
    }
    yield* print(stdout, `${block.returned > 0 ? block.text : ''}\n`);
    const warning = client.miscount(block);
    if (warning) yield* print(stderr, `${name}: warning: ${warning}\n`);
  },
};

/** All the commands of the guest shell. */
export const SHELL_COMMANDS = withStandardCommands({ kfetch, modinfo });
