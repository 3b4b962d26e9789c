/** The entry point of the thread that runs the session and its machine. */
import { serveSession } from '../../session/worker.js';
import { KfetchExercise } from './index.js';
import { INITIAL_EXERCISE_STATE } from './state.js';

serveSession(INITIAL_EXERCISE_STATE, (publisher) => new KfetchExercise(publisher));
