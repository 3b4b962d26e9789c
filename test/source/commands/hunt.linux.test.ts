import { RACY } from '../../fixtures/graded-drivers/concurrent.js';
import { testHunt } from './hunt-suite.js';

testHunt(RACY['copies-after-unlocking']!, 'kfetch_mod.c');
