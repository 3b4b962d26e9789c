import { describe, expect, it } from 'vitest';
import type { ShellBench } from './shell-bench.js';

const TREE = 'cd /tmp; mkdir -p a/b c; echo 1 > a/one; echo 2 > a/b/two; echo 3 > .dot;';
const ENDLESS = 'with no end of file; a read at the end must return 0';

// prettier-ignore
const SUCCESSES: [script: string, stdout: string | RegExp][] = [
  ['false && echo a || echo $?; true || echo b && echo c', '1\nc\n'],
  ['echo -n a; echo -e "\\x41\\0102\\t\\q" -n --help', 'aAB\t\\q -n --help\n'],
  ['echo a > /tmp/f; echo b >> /tmp/f; cat /tmp/f - < /tmp/f', 'a\nb\na\nb\n'],
  ['cat /nothing > /tmp/f 2>&1; cat /tmp/f', "cat: can't open '/nothing': No such file or directory\n"],
  ['hostname; uname -m; hostname other; uname -n', 'my-riscv-vm\nriscv64\nother\n'],
  ['help', /^cat +Print files\n[^]*^wc /m],
  ['help cd; wc --help', /^Usage: cd .*\nChange.*\nUsage: wc .*\nCount.*\n$/],

  ['echo one two | cat | wc -w', '2\n'],
  ['false | true; echo $?; true | false; echo $?', '0\n1\n'],
  ['cat /nothing 2>&1 | wc -l', '1\n'],
  ['cat /dev/zero | head -c 100000 | wc -c', '100000\n'],
  ['cat /dev/tape | head -c 4', '\0\x01\x02\x03'],
  ['cd /tmp | true; pwd', '/\n'],
  ['cat /dev/mailbox & jobs; sleep 1; echo hello > /dev/mailbox; wait; jobs', '[1]  Running  cat /dev/mailbox\nhello\n'],
  ['cat /dev/mailbox | wc & sleep 1; lsmod; kill %1; wait %1; sleep 1; rmmod gadget', /gadget +\d+ {2}1\n$/],
  ['sleep 9 & cat /dev/stuck & sleep 1; ps', /^ {2}PID {2}PPID STAT COMMAND\n +1 +0 S +init\n(?=[^]* S +sleep\n)(?=[^]* D +cat\n)[^]* R +ps\n/],

  [`${TREE} echo * .d* a/*/t?o */ [!a] [a-b]/one`, 'a c .dot a/b/two a/ c/ c a/one\n'],
  [`${TREE} echo '*' "a*" \\* z* a/*/none [ "a"/o*`, '* a* * z* a/*/none [ a/one\n'],
  ['echo 7 > /sys/module/gad*/parameters/step; grep . /sys/module/gadget/parameters/*', '/sys/module/gadget/parameters/crash:N\n/sys/module/gadget/parameters/step:7\n'],

  [`${TREE} cd a/b; pwd; cat two; cd ..; pwd; cd -; cd; pwd`, '/tmp/a/b\n2\n/tmp/a\n/tmp/a/b\n/\n'],
  ['mkdir /tmp/a/; mkdir -p /tmp/b//c//; ls /tmp/ /tmp/b', '/tmp/:\na\nb\n/tmp/b:\nc\n'],
  [`${TREE} ls; ls -a; ls -A1`, 'a\nc\n.\n..\n.dot\na\nc\n.dot\na\nc\n'],
  [`${TREE} ls -R; ls -d a c; ls a/b c`, '.:\na\nc\n\n./a:\nb\none\n\n./a/b:\ntwo\n\n./c:\na\nc\na/b:\ntwo\nc:\n'],
  [`${TREE} rm -r a .dot; rmdir c; rm -f nothing; ls -A`, ''],
  ['ls -l /dev/null /dev/tape; ls -dl /proc/self', /^crw-rw-rw- +1, {3}3 \/dev\/null\ncrw-r--r-- +60, {3}0 \/dev\/tape\nlrwxrwxrwx .* -> \d+\n$/],
  ['head -c 2k /dev/zero > /f; ls -lh /f; ls -ld /tmp', /^-rw-r--r-- +2\.0K \/f\ndrwxrwxrwt /],
  ['mknod -m a=r /n c 511 70000; mknod /b b 7 0; ls -l /n /b', 'cr--r--r-- 511, 70000 /n\nbrw-r--r--    7,   0 /b\n'],
  ['chmod 4750 /dev/tape; chmod g-x,o+w /dev/tape; ls -l /dev/tape', /^crwsr---w- /],
  ['readlink /proc/self; cd /proc; readlink -f self/../sys/./kernel/; readlink -fn /new', /^\d+\n\/proc\/sys\/kernel\n\/new$/],
  ['mkdir /m; mount -t proc none /m; mount -t proc; ls /m/version; umount /m; ls /m', /^proc on \/proc type proc \(rw.*\nnone on \/m type proc \(rw.*\n\/m\/version\n$/],
  ['free -m', /^ +total +used +free +shared +buff\/cache +available\nMem: +(9\d\d|10\d\d) +\d\d? +(9\d\d|10\d\d)( +\d+){3}\nSwap:( +0){3}\n$/],

  ['echo -n "a b\nc" > /f; wc /f; wc -l < /f; wc -c /f /f', '        1         3         5 /f\n1\n        5 /f\n        5 /f\n       10 total\n'],
  ['hexdump -C -s 60 -n 19 /dev/tape', '0000003c  3c 3d 3e 3f 40 41 42 43  44 45 46 47 48 49 4a 4b  |<=>?@ABCDEFGHIJK|\n0000004c  4c 4d 4e                                          |LMN|\n0000004f\n'],
  ['head -c 51 /dev/zero | hexdump', `0000000${' 0000'.repeat(8)}\n*\n0000030 0000 0000${' '.repeat(30)}\n0000033\n`],
  ['dd if=/dev/tape bs=2 skip=33 count=2 2>&1', 'BCDE2+0 records in\n2+0 records out\n'],
  ['dd if=/dev/tape of=/dev/null bs=1M count=3 2>&1', '0+3 records in\n0+3 records out\n'],
  ['echo abcdef | dd bs=2 skip=1 status=none', 'cdef\n'],
  ['dmesg -c > /dev/null; echo abcd | dd of=/dev/tape bs=3 seek=10 status=none; dmesg', /^\[ +[\d.]+\] tape: 3 bytes at 30\n.* 2 bytes at 33\n$/],
  ['echo abcdef > /f; echo -n X | dd of=/f bs=1 seek=1 conv=notrunc status=none; cat /f', 'aXcdef\n'],
  ['echo abcdef > /f; dd of=/f bs=1 seek=2 status=none; dd of=/f bs=1 seek=4 status=none; cat /f', 'ab\0\0'],

  ['rmmod gadget; lsmod; insmod gadget.ko step=2; lsmod; head -c 3 /dev/tape', /^Module +Size +Used by\nModule.*\ngadget +\d+ {2}0\n\0\cB\cD$/],
  ['cd /tmp; modinfo gadget', /^filename: {7}\/gadget.ko\nlicense: {8}GPL\ndescription: {4}Devices to try a shell on\n[^]*name: {11}gadget\n[^]*parm: {11}step:What the tape counts in \(int\)\nparm: {11}crash:bool\n$/],
  ['modinfo -F license gadget.ko', 'GPL\n'],
  ['cd /sys/module/gadget; rmmod gadget; cat gadget.ko 2>&1; insmod /gadget.ko; cat refcnt', "cat: can't open 'gadget.ko': No such file or directory\n0\n"],
];

// prettier-ignore
const FAILURES: [script: string, stderr: string, status?: number][] = [
  ['nothing', 'sh: nothing: not found', 127],
  ['echo text > /text; chmod +x text; ./text', 'sh: ./text: Exec format error', 126],
  ['gadget.ko', 'sh: gadget.ko: Permission denied', 126],
  [`cat ${'x'.repeat(2 << 20)}`, 'sh: Argument list too long', 126],
  ['echo > /no/file', "sh: can't create /no/file: No such file or directory"],
  ['cat < /nothing', "sh: can't open /nothing: No such file or directory"],
  ['echo many > /sys/module/gadget/parameters/step', 'echo: write error: Invalid argument'],
  ['cat /dev', 'cat: read error: Is a directory'],
  ['cat /dev/tape > /dev/null', `cat: /dev/tape: stopped after 64 KiB ${ENDLESS}`],
  ['hexdump /dev/zero > /dev/null', `hexdump: /dev/zero: stopped after 64 KiB ${ENDLESS}`],
  ['tail /dev/zero', `tail: /dev/zero: stopped after 4096 KiB ${ENDLESS}`],
  ['wc < /dev/zero', `wc: standard input: stopped after 4096 KiB ${ENDLESS}`],
  ['grep x /dev/zero', `grep: /dev/zero: stopped after 4096 KiB ${ENDLESS}`, 2],
  ['head -c 40M /dev/zero | tail', 'tail: standard input: that would keep more than 16 MiB'],
  ['mknod /n c 61 0; head /n', 'head: /n: No such device or address'],
  ['head -n x', "head: invalid number 'x'"],
  ['head -n', "head: option requires an argument -- 'n'\nUsage: head [-n"],
  ['ls --color', "ls: unrecognized option '--color'\nUsage: ls"],
  ['ls /nothing', 'ls: /nothing: No such file or directory'],
  ['cd /dev/null', "cd: can't cd to /dev/null: Not a directory", 2],
  ['mkdir /tmp', "mkdir: can't create directory '/tmp': File exists"],
  ['mkdir -p /dev/null/a', "mkdir: can't create directory '/dev/null': File exists"],
  ['rm /tmp', "rm: '/tmp' is a directory"],
  ['rm /nothing', "rm: can't remove '/nothing': No such file or directory"],
  ['rm -r /tmp/..', "rm: can't remove '.' or '..'"],
  ['rmdir /proc', "rmdir: '/proc': Device or resource busy"],
  ['mknod /dev/null c 1 3', 'mknod: /dev/null: File exists'],
  ['mknod /n c 4096 0', 'mknod: number 4096 is not in 0..4095 range'],
  ['mknod /n c 1', 'mknod: missing operand\nUsage: mknod'],
  ['chmod u+q /tmp', "chmod: invalid mode 'u+q'"],
  ['chmod 600 /nothing', 'chmod: /nothing: No such file or directory'],
  ['readlink -v /tmp', 'readlink: /tmp: Invalid argument'],
  ['readlink -fv /no/file', 'readlink: /no/file: No such file or directory'],
  ['mount -t nofs none /tmp', 'mount: mounting none on /tmp failed: No such device', 255],
  ['mount -t proc none /nothing', 'mount: mounting none on /nothing failed: No such file or directory', 255],
  ['umount /tmp', "umount: can't unmount /tmp: Invalid argument"],
  ['cd /proc; umount /proc', "umount: can't unmount /proc: Device or resource busy"],
  ['grep -E "(" /dev/null', "grep: bad regex '('", 2],
  ['dd bs=0', 'dd: number 0 is not in 1..1048576 range'],
  ['dd if=/dev/zero of=/dev/tape bs=50', "dd: error writing '/dev/tape': No space left on device\n3+0 records in\n2+0 records out\n"],
  ['dd of=/dev/mailbox seek=1', 'dd: /dev/mailbox: Illegal seek'],
  ['kill 30000', "kill: can't kill pid 30000: No such process"],
  ['kill -FOO 1', "kill: bad signal name 'FOO'"],
  ['kill %1', 'kill: %1: no such job'],
  ['kfetch', 'kfetch: cannot open /dev/kfetch: No such file or directory'],
  ['kfetch -z', "kfetch: invalid option -- 'z'\nUsage: kfetch [-"],
  ['sleep soon', "sleep: invalid time interval 'soon'"],
  ['rmmod nothing', 'rmmod: ERROR: Module nothing is not currently loaded'],
  ['rmmod gadget < /dev/tape', 'rmmod: ERROR: Module gadget is in use'],
  ['insmod gadget.ko', "insmod: can't insert 'gadget.ko': File exists"],
  ['rmmod gadget; insmod gadget.ko step=x', "insmod: can't insert 'gadget.ko': Invalid argument"],
  ['head -c 999 /dev/zero > f; insmod f', "insmod: can't insert 'f': Exec format error"],
  ['modinfo nothing', 'modinfo: ERROR: Module nothing not found.'],
  ['echo {} > f.ko; modinfo f.ko', "modinfo: ERROR: could not get modinfo from 'f.ko': "],
];

/** The same expectations for every kernel. */
export function describeCommands(bench: ShellBench): void {
  describe('a script', () => {
    it.each(SUCCESSES)('runs %s', async (script, stdout) => {
      const expected = typeof stdout === 'string' ? stdout : expect.stringMatching(stdout);
      expect(await bench.sh(script)).toEqual({ stdout: expected, stderr: '', status: 0 });
    });

    it.each(FAILURES.map(([script, stderr, status = 1]) => ({ script, stderr, status })))(
      'fails on $script',
      async ({ script, stderr, status }) => {
        expect(await bench.sh(script)).toEqual({
          stdout: '',
          stderr: expect.stringContaining(stderr),
          status,
        });
      },
    );

    it('sleeps in guest time, for longer than a command may hang', async () => {
      const before = bench.guest.now();
      await bench.sh('sleep 0.5m 1.5');
      expect((bench.guest.now() - before) / 1e9).toBeCloseTo(31.5, 0);
    });

    it('kills what it leaves in the background', async () => {
      await bench.sh('cat /dev/mailbox & sleep 1');
      expect(await bench.sh('sleep 1; rmmod gadget')).toMatchObject({ status: 0 });
    });

    it('cannot kill the process that starts its commands', async () => {
      const [, pid] = /(\d+) +1 S +init/.exec((await bench.sh('ps')).stdout)!;
      expect(await bench.sh(`kill -9 ${pid}; echo alive`)).toMatchObject({
        stdout: 'alive\n',
        stderr: `kill: can't kill pid ${pid}: Operation not permitted\n`,
      });
    });
  });
}
