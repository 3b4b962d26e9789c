import { CORRECT } from '../../fixtures/graded-drivers/correct.js';
import { WRONG_OUTPUT } from '../../fixtures/graded-drivers/wrong-output.js';
import { FEW_SCHEDULES, testVerdicts } from './graded.js';

testVerdicts(CORRECT, 'c');
testVerdicts(WRONG_OUTPUT, 'c', FEW_SCHEDULES);
