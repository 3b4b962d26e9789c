/** The entry point of the sandboxed process that grades one TypeScript driver. */
import { buffer } from 'node:stream/consumers';
import { deserialize } from 'node:v8';
import { bootBuiltin } from '../../kernel/builtin/boot.js';
import { gradeDriver } from '../kfetch/grade.js';
import { withCopiedFiles } from '../target/copied-files.js';
import type { ScriptJob } from './sandboxed-script.js';

const { label, built, boot, copy } = deserialize(await buffer(process.stdin)) as ScriptJob;
const answer = await gradeDriver({
  project: { label, folder: '/', build: async () => built },
  boot: withCopiedFiles((changes) => bootBuiltin({ ...boot, ...changes }), copy),
}).catch(String);
process.stdout.write(`\n${JSON.stringify(answer)}`, () => process.exit());
