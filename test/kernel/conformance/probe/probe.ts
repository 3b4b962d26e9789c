/** The twin of probe.c: parameters, the other two ways to register, and formats. */
import * as k from 'kfetch-tui/driver';

const count = k.module_param('count', 'int', 0o644, 1);
k.module_param('loud', 'bool', 0o444, false);
const label = k.module_param('label', 'charp', 0o444, 'none');
const result = k.module_param('result', 'int', 0, 0);

let major: number;
let probe_class: k.device_class;

const probe_fops: k.file_operations = {
  owner: k.THIS_MODULE,
  async read(_file, buf, len, pos) {
    const text = new Uint8Array(128);
    const format = '%d|%5d|%-5d|%05d|%+d|%u|%#x|%X|%o|%c|%6s|%.2s|%%\n';
    const counts = new Array<number>(9).fill(count.value);
    const n = await k.scnprintf(text, text.length, format, ...counts, 65, label.value, label.value);
    return k.simple_read_from_buffer(buf, len, pos, text, n);
  },
};
const probe_misc = { minor: k.MISC_DYNAMIC_MINOR, name: 'probe', fops: probe_fops, mode: 0o666 };

k.module_init(async () => {
  if (result.value) return result.value;
  major = await k.register_chrdev(0, 'probe', probe_fops);
  probe_class = (await k.class_create('probe')) as k.device_class;
  await k.device_create(probe_class, null, k.MKDEV(major, 7), null, 'probe%d', 7);
  await k.device_create(probe_class, null, k.MKDEV(major, 300), null, 'unconnected');
  const again = await k.register_chrdev(major, 'again', probe_fops);
  await k.pr_info('probe: again %d %d\n', again, (await k.class_create('probe')) as k.ERR_PTR);
  return k.misc_register(probe_misc);
});

k.module_exit(async () => {
  await k.misc_deregister(probe_misc);
  await k.device_destroy(probe_class, k.MKDEV(major, 300));
  await k.device_destroy(probe_class, k.MKDEV(major, 7));
  await k.class_destroy(probe_class);
  await k.unregister_chrdev(major, 'probe');
});
