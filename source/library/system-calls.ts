/** What a user's guest programs may call. These names are public API, so each is listed on purpose. */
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
