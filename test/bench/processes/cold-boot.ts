/** Boots the Image that is named, in a process that has run nothing else. */
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { bootLinux } from '../../../kernel/linux/boot/index.js';

const guest = await bootLinux({ image: process.argv[2]! }, { ...DEFAULT_BOOT_OPTIONS, cold: true });
console.log('ready');
guest.dispose();
