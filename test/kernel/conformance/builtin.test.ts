import { builtinSubject } from './subjects.js';
import { describeConformance } from './suite.js';

describeConformance(builtinSubject);
