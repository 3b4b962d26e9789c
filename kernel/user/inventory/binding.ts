/** Binding and unbinding, through the files that sysfs has for it. */
import path from 'node:path/posix';
import type { Program } from '../../guest/program.js';
import { namesIn, targetOf } from '../files.js';
import { attempt, SystemCallError } from '../system-calls.js';
import { writeOnce } from './content.js';
import { boundDevices, busOf, roleOfFolder } from './device-model.js';

/** The board's UARTs, which carry the kernel's log and wake the bridge. */
const SERIAL_PORTS = /^(\d+\.serial|serial8250)\b/;

/** What became of a change that the user asked for. */
export interface ChangeResult {
  readonly text: string;
  readonly failed: boolean;
}

const done = (text: string): ChangeResult => ({ text, failed: false });
const refused = (text: string): ChangeResult => ({ text, failed: true });

function* unbind(driver: string, devices: readonly string[]): Program<ChangeResult> {
  for (const device of devices) {
    if (SERIAL_PORTS.test(device)) return refused(`${device} stays bound: the dashboard needs it`);
    const error = yield* attempt(writeOnce(`${driver}/unbind`, device));
    if (error instanceof SystemCallError)
      return refused(`cannot unbind ${device}: ${error.message}`);
  }
  return done(`unbound ${devices.join(', ')} from ${path.basename(driver)}`);
}

/** Unlike `drivers_probe`, a driver's `bind` gives the probe's error. Returns nothing without a match. */
function* bind(driver: string, device: string): Program<ChangeResult | undefined> {
  const error = yield* attempt(writeOnce(`${driver}/bind`, device));
  const pair = `${device} to ${path.basename(driver)}`;
  if (!(error instanceof SystemCallError)) return done(`bound ${pair}`);
  if (error.code === 'ENODEV' || error.call === 'openat') return undefined;
  return refused(
    `cannot bind ${pair}: ${error.code === 'EAGAIN' ? 'the probe is deferred' : error.message}`,
  );
}

function* toggleDevice(device: string): Program<ChangeResult> {
  const name = path.basename(device);
  const driver = yield* targetOf(`${device}/driver`);
  if (driver) return yield* unbind(driver, [name]);
  const bus = yield* busOf(device);
  if (!bus) return refused(`${name} is on no bus, so it takes no driver`);
  for (const each of yield* namesIn(`${bus}/drivers`)) {
    const outcome = yield* bind(`${bus}/drivers/${each}`, name);
    if (outcome) return outcome;
  }
  return refused(`no driver on the ${path.basename(bus)} bus takes ${name}`);
}

function* toggleDriver(driver: string): Program<ChangeResult> {
  const bound = yield* boundDevices(driver);
  if (bound.length > 0) return yield* unbind(driver, bound);
  const devices = path.join(driver, '../../devices');
  const outcomes: ChangeResult[] = [];
  for (const name of yield* namesIn(devices)) {
    const outcome = yield* bind(driver, name);
    if (outcome) outcomes.push(outcome);
  }
  if (outcomes.length === 0) return refused(`${path.basename(driver)} takes no device`);
  return {
    text: outcomes.map(({ text }) => text).join('; '),
    failed: outcomes.some(({ failed }) => failed),
  };
}

/**
 * Unbinds the device or driver that a path belongs to, or binds it if it is not bound. The path must
 * be free of links.
 */
export function* toggleBinding(file: string): Program<ChangeResult> {
  for (let folder = file; folder !== '/'; folder = path.dirname(folder)) {
    const role = yield* roleOfFolder(folder);
    if (role === 'device') return yield* toggleDevice(folder);
    if (role === 'driver') return yield* toggleDriver(folder);
  }
  return refused('only a device or a driver can be bound');
}
