/** The entry point of the dashboard's bundle, which `runCompiled` runs. */
import * as dashboard from './index.js';

declare const scriptExports: object;

Object.assign(scriptExports, dashboard);
