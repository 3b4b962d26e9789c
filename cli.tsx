#!/usr/bin/env node
import { isCommandName } from './source/cli/index.js';
import { sessionThread } from './source/session/session-thread.js';

// The dashboard's thread takes as long to start as all the rest takes to load, so it goes first.
// Until a session takes it, it keeps nothing alive and its errors do not matter.
const ignore = (): void => {};
if (!isCommandName(process.argv[2]) && process.stdout.isTTY)
  sessionThread().on('error', ignore).unref();

await import('./source/cli/main.js');
