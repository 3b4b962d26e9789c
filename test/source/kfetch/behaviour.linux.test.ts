import { MISBEHAVING } from '../../fixtures/graded-drivers/misbehaving.js';
import { FEW_SCHEDULES, testVerdicts } from './graded.js';

testVerdicts(MISBEHAVING, 'c', FEW_SCHEDULES);
