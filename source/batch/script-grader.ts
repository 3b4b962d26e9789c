/** The entry point of the sandboxed process that grades one TypeScript driver. */
import { buffer } from 'node:stream/consumers';
import { deserialize } from 'node:v8';
import { gradeDriver } from '../kfetch/grade.js';
import { withCopiedFiles } from '../target/copied-files.js';
import { builtinBoot } from '../target/index.js';
import type { ScriptJob } from './sandboxed-script.js';

const { label, built, sanitized, checks, boot, copy } = deserialize(
  await buffer(process.stdin),
) as ScriptJob;
const answer = await gradeDriver(
  {
    project: {
      label,
      folder: '/',
      build: async (_, options) => (options?.sanitize ? sanitized : built),
    },
    boot: withCopiedFiles(builtinBoot(boot), copy),
  },
  checks,
).catch(String);
process.stdout.write(`\n${JSON.stringify(answer)}`, () => process.exit());
