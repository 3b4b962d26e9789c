/** The entry point of the session's thread, which runs the bundle that calls `serveSession`. */
import { runCompiled } from '../../kernel/host/compiled-script.js';

void runCompiled(new URL('./session-worker.cjs', import.meta.url));
