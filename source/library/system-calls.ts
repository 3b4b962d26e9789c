/** What a user's guest programs may call. Each name here is a promise, so the list is chosen. */
export {
  O_APPEND,
  O_CREAT,
  O_NONBLOCK,
  O_RDONLY,
  O_RDWR,
  O_TRUNC,
  O_WRONLY,
} from '../../kernel/user/abi.js';
export { kfetch } from '../kfetch/client.js';
export {
  close,
  fork,
  getpid,
  open,
  read,
  readFile,
  sleep,
  wait,
  withFile,
  write,
  writeFile,
} from '../../kernel/user/system-calls.js';
