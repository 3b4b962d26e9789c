#!/usr/bin/env node
import { isCommandName } from './source/cli/index.js';
import { prepareSessionThread } from './source/session/session-thread.js';

// The dashboard's thread takes as long to start as all the rest takes to load, so it goes first.
if (!isCommandName(process.argv[2]) && process.stdout.isTTY) prepareSessionThread();

await import('./source/cli/main.js');
