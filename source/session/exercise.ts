import type { ModuleImage } from '../../kernel/guest/driver.js';
import type { Program } from '../../kernel/guest/program.js';
import type { ShellState } from '../../kernel/user/shell/command.js';
import type { LiveGuest } from './live-guest.js';

/** Uses the device that a driver is expected to create, and publishes what it reads. */
export interface Exercise {
  /** The file that the readers read until the user chooses another, if the driver has it. */
  readonly defaultFile: string | undefined;
  /** What a reader runs to read that file once. It is a new function after each start. */
  readonly read: (() => Program<unknown>) | undefined;
  shellCommands(): Promise<ShellState['commands']>;
  /** Guesses the kind of driver from its name or its module, so that the first frame has the right panes. */
  guess(driver: string | ModuleImage): void;
  /** Does what one of the exercise's own keys asks for. */
  act(action: string): void;
  /** Forgets what was wrong with the last driver, and starts on the new one if it has loaded. */
  start(live: LiveGuest): void;
  showFirstOutput(): Promise<void>;
  /** Looks for the device. The result starts or stops using it, according to what was found. */
  probe(module: ModuleImage, live: LiveGuest): Program<() => void>;
  /** Refreshes the output now and then. `mayBeWritten` says that the user's programs may write to the device. */
  sample(mayBeWritten: boolean): void;
  /** Stops using the device. The last output and figures stay on the screen. */
  stop(): void;
  clearOutput(): void;
}
