import { describeDevice } from './device-suite.js';
import { describeModules } from './module-suite.js';
import type { Subject } from './subject.js';
import { describeSystem } from './system-suite.js';

/** The same expectations for every kernel. Nothing in them asks which one it is. */
export function describeConformance(subject: Subject): void {
  describeDevice(subject);
  describeModules(subject);
  describeSystem(subject);
}
