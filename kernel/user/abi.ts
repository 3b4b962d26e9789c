/** Numbers, flags and structures of Linux's system calls on riscv64, by their names in its headers. */

export const SYS = {
  getcwd: 17,
  dup: 23,
  dup3: 24,
  ioctl: 29,
  mknodat: 33,
  mkdirat: 34,
  unlinkat: 35,
  umount2: 39,
  mount: 40,
  ftruncate: 46,
  chdir: 49,
  fchmodat: 53,
  openat: 56,
  close: 57,
  pipe2: 59,
  getdents64: 61,
  lseek: 62,
  read: 63,
  write: 64,
  pread64: 67,
  readlinkat: 78,
  newfstatat: 79,
  fstat: 80,
  exit_group: 94,
  unshare: 97,
  nanosleep: 101,
  init_module: 105,
  delete_module: 106,
  clock_settime: 112,
  clock_gettime: 113,
  syslog: 116,
  sched_setaffinity: 122,
  kill: 129,
  rt_sigaction: 134,
  setpriority: 140,
  setpgid: 154,
  setsid: 157,
  uname: 160,
  sethostname: 161,
  prctl: 167,
  getpid: 172,
  clone: 220,
  execve: 221,
  wait4: 260,
  finit_module: 273,
} as const;

export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_REMOVEDIR = 0x200;

export const O_RDONLY = 0;
export const O_WRONLY = 0o1;
export const O_RDWR = 0o2;
export const O_CREAT = 0o100;
export const O_NOCTTY = 0o400;
export const O_TRUNC = 0o1000;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;
export const O_DIRECTORY = 0o200000;
export const O_CLOEXEC = 0o2000000;

export const SEEK_CUR = 1;

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

export const SIGINT = 2;
export const SIGKILL = 9;
export const SIGPIPE = 13;
export const SIGCHLD = 17;
export const LAST_SIGNAL = 64;

export const SIG_DFL = 0;
export const SIG_IGN = 1;

export const CLONE_PARENT = 0x8000;

export const WNOHANG = 1;

export const CLOCK_REALTIME = 0;
export const CLOCK_MONOTONIC = 1;

export const PRIO_PROCESS = 0;

export const PR_SET_NAME = 15;

export const SYSLOG_ACTION_READ_ALL = 3;
export const SYSLOG_ACTION_READ_CLEAR = 4;

/** The file type within a mode. */
export const S_IFMT = 0o170000;
export const S_IFIFO = 0o010000;
export const S_IFCHR = 0o020000;
export const S_IFDIR = 0o040000;
export const S_IFBLK = 0o060000;
export const S_IFREG = 0o100000;
export const S_IFLNK = 0o120000;
export const S_IFSOCK = 0o140000;

/** Every guest process has this umask. */
export const UMASK = 0o022;

/** Results from -4095 to -1 are errors, and so are such pointers in the kernel. */
export const MAX_ERRNO = 4095;

/** Offsets in `struct stat` and `struct linux_dirent64`. */
export const Stat = { mode: 16, links: 20, device: 32, size: 48, blockSize: 56, end: 128 } as const;
export const Dirent = { inode: 0, next: 8, length: 16, type: 18, name: 19 } as const;

/** System calls pass a device number in this form, which differs from the kernel's own `dev_t`. */
export const encodeDevice = (major: number, minor: number): number =>
  ((minor & 0xff) | (major << 8) | ((minor & ~0xff) << 12)) >>> 0;

export const decodeDevice = (device: number): { major: number; minor: number } => ({
  major: (device >>> 8) & 0xfff,
  minor: (device & 0xff) | ((device >>> 12) & 0xfff00),
});

/** The bytes of an array or a structure of C longs. */
export const packLongs = (values: readonly (number | bigint)[]): Uint8Array =>
  new Uint8Array(BigInt64Array.from(values, BigInt).buffer);
