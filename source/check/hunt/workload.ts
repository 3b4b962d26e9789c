/** What the schedule search needs to know about a driver's clients. */
import type { Program } from '../../../kernel/guest/program.js';
import { CLOCK } from '../../../kernel/guest/schedule.js';
import type { SystemCallError } from '../../../kernel/user/errno.js';

/** Takes what one read gave, or the error that kept a client from reading. */
export type OnResult = (result: string | SystemCallError) => void;

/** The program of one process. It is given the descriptor that it has inherited, if there is one. */
export type ClientProgram = (onResult: OnResult, inherited?: number) => Program<void>;

export interface Client {
  /** It completes a sentence about the client, as `asks for mask 4` does. */
  readonly description: string;
  readonly run: ClientProgram;
}

/** Up to three clients that run at the same time. */
export interface Scenario {
  readonly clients: readonly Client[];
  /** Whether the clients inherit one descriptor. Otherwise each opens the device itself. */
  readonly isShared?: boolean;
  /** Each shows what a client reads when it has the freshly loaded driver to itself. */
  readonly loneClients?: readonly ClientProgram[];
  /** Each makes all the calls of the clients, one after another, in one of their possible orders. */
  serialOrders?(): ClientProgram[];
}

export interface Workload {
  /** A replay token names its scenario by the index here. */
  readonly scenarios: readonly Scenario[];
  /** See `ClientSpec.wholeDriver`. */
  readonly wholeDriver?: boolean;
  /** Opens the descriptor that the clients of a shared scenario inherit. */
  withSharedFile?(use: (fd: number) => Program<void>): Program<void>;
  describeFailure?(error: SystemCallError): string;
}

export const MOST_CLIENTS = 3;
const LETTERS = 26;

/** `A`, `B` and so on, and `AA` after `Z`. */
export function clientName(client: number): string {
  if (client === CLOCK) return '_';
  const before = client < LETTERS ? '' : clientName(Math.floor(client / LETTERS) - 1);
  return before + String.fromCharCode(65 + (client % LETTERS));
}

export function clientNamed(name: string): number {
  if (name === clientName(CLOCK)) return CLOCK;
  return [...name].reduce(
    (before, letter) => (before + 1) * LETTERS + letter.charCodeAt(0) - 65,
    -1,
  );
}
