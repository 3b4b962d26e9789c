import type { LinuxInstallation } from '../../../../kernel/toolchain/setup/index.js';
import { contentionSuite } from './contention-suite.js';
import { deviceModelSuite } from './device-model-suite.js';
import { devicesSuite } from './devices-suite.js';

/** What every example does, on any kernel that leaves the clock without a driver. */
export function examplesSuite(linux: () => LinuxInstallation) {
  for (const suite of [devicesSuite, deviceModelSuite, contentionSuite]) suite(linux);
}
