/** The twin of gadget.c: a device that never ends, one whose read waits, and one whose read is stuck. */
import * as k from 'kfetch-tui/driver';

const TAPE_MAJOR = 60;

const step = k.module_param('step', 'int', 0o644, 1);
k.MODULE_PARM_DESC('step', 'What the tape ' + `counts in`);
const crash = k.module_param('crash', 'bool', 0o644, false);

const mail = k.DEFINE_SEMAPHORE(0);
const letter = new Uint8Array(64);
let letter_length = 0;

const tape_fops: k.file_operations<number[]> = {
  owner: k.THIS_MODULE,
  llseek: k.default_llseek,
  /** Each byte is its position times the step. */
  async read(file, buf, len, pos) {
    const n = Math.min(len, 256);
    if (crash.value) file.private_data![0] = 1;
    const bytes = new Uint8Array(n);
    for (let i = 0; i < n; i++) bytes[i] = (pos.value + i) * step.value;
    pos.value += n;
    return n - (await k.copy_to_user(buf, bytes, n));
  },
  async write(_file, _buf, len, pos) {
    if (pos.value >= 100) return -k.ENOSPC;
    await k.pr_info('tape: %d bytes at %d\n', len, pos.value);
    pos.value += len;
    return len;
  },
};

const mailbox_fops: k.file_operations = {
  owner: k.THIS_MODULE,
  async read(_file, buf, len, pos) {
    if (pos.value === 0 && (await k.down_interruptible(mail))) return -k.ERESTARTSYS;
    return k.simple_read_from_buffer(buf, len, pos, letter, letter_length);
  },
  async write(_file, buf, len) {
    letter_length = Math.min(len, letter.length);
    if (await k.copy_from_user(letter, buf, letter_length)) return -k.EFAULT;
    await k.up(mail);
    return len;
  },
};

const stuck_fops: k.file_operations = {
  owner: k.THIS_MODULE,
  async read() {
    await k.down(mail);
    return 0;
  },
};

const mailbox = { minor: k.MISC_DYNAMIC_MINOR, name: 'mailbox', fops: mailbox_fops };
const stuck = { minor: k.MISC_DYNAMIC_MINOR, name: 'stuck', fops: stuck_fops };

k.module_init(
  async () =>
    (await k.register_chrdev(TAPE_MAJOR, 'tape', tape_fops)) ||
    (await k.misc_register(mailbox)) ||
    k.misc_register(stuck),
);

k.module_exit(async () => {
  await k.misc_deregister(stuck);
  await k.misc_deregister(mailbox);
  await k.unregister_chrdev(TAPE_MAJOR, 'tape');
});

k.MODULE_DESCRIPTION('Devices to try a shell on');
k.MODULE_LICENSE('GPL');
