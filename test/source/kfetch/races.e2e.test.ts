import { RACY, SAFE } from '../../fixtures/graded-drivers/concurrent.js';
import { testVerdicts } from './graded.js';

testVerdicts({ ...RACY, ...SAFE }, 'ts');
