import { beforeEach, describe, expect, it, vi } from 'vitest';
import { InteractiveShell } from '../../../../kernel/user/shell/interactive-shell.js';
import { SHELL_COMMANDS } from '../../../../source/kfetch/shell-command.js';
import type { ShellBench } from './shell-bench.js';

/** A fresh interactive shell for each test, and what it has printed. */
export class Person {
  shell!: InteractiveShell;
  screen = '';

  constructor(private readonly bench: ShellBench) {
    beforeEach(() => {
      const show = (bytes: Uint8Array) => void (this.screen += Buffer.from(bytes));
      bench.guest.pace = 'wall-clock';
      this.screen = '';
      this.shell = new InteractiveShell(
        bench.guest,
        { stdout: show, stderr: show },
        SHELL_COMMANDS,
      );
    });
  }

  async enter(line: string): Promise<string> {
    this.screen = '';
    await this.shell.run(line);
    return this.screen;
  }

  until(check: () => unknown): Promise<unknown> {
    return vi.waitFor(check, { timeout: 50_000, interval: 20 });
  }

  /** Starts a line, and returns once `ps` shows such a row. */
  async start(line: string, row: RegExp): Promise<{ status: Promise<number> }> {
    this.screen = '';
    const status = this.shell.run(line);
    await this.until(async () => expect((await this.bench.sh('ps')).stdout).toMatch(row));
    return { status };
  }
}

/** The same expectations for every kernel. */
export function describeInteractiveShell(bench: ShellBench): void {
  describe('an interactive shell', () => {
    const person = new Person(bench);

    it('keeps its folder and status from line to line', async () => {
      await person.enter('cd /tmp; false');
      expect(person.shell).toMatchObject({ workingFolder: '/tmp', status: 1, isRunning: false });
      expect(await person.enter('')).toBe('');
      expect(await person.enter('echo $?; pwd')).toBe('1\n/tmp\n');
      expect(await person.enter('echo "')).toBe('sh: syntax error: unterminated quoted string\n');
      expect(person.shell.status).toBe(2);
    });

    it.each([
      ['cat /dev/mailbox', / S +cat/],
      ['cat /dev/mailbox | wc', / S +cat/],
      ['sleep 1d', / S +sleep/],
      ['cat', / S +cat/],
      ['dd if=/dev/tape of=/dev/null count=1G', / R +dd/],
    ])('ends %s on Ctrl-C, with the rest of its line', async (line, row) => {
      const { status } = await person.start(`${line}; echo later`, row);
      person.shell.interrupt();
      expect([await status, person.screen]).toEqual([130, '']);
      expect(await person.enter('rmmod gadget')).toBe('');
    });

    it('obeys a Ctrl-C that comes before the process has started', async () => {
      const status = person.shell.run('sleep 1d');
      person.shell.interrupt();
      expect(await status).toBe(130);
      expect(await person.enter('ps')).not.toContain('sleep');
    });

    it('leaves a process behind that sleeps uninterruptibly, until the driver lets it go', async () => {
      const { status } = await person.start('cat /dev/stuck', / D +cat/);
      person.shell.interrupt();
      expect(await status).toBe(130);
      expect(person.screen).toMatch(/^sh: cat \/dev\/stuck: even SIGKILL does not end it/);
      expect(await person.enter('echo > /dev/mailbox; sleep 0.1; rmmod gadget')).toBe('');
    });

    it('stops waiting at the second Ctrl-C', async () => {
      const { status } = await person.start('cat /dev/stuck', / D +cat/);
      person.shell.interrupt();
      person.shell.interrupt();
      expect([await status, person.screen]).toEqual([130, '']);
    });

    it('streams endless output no faster than a terminal', async () => {
      const before = bench.guest.now();
      const status = person.shell.run('head -c 1G /dev/zero');
      await person.until(() => expect(person.screen.length).toBeGreaterThan(100_000));
      person.shell.interrupt();
      await status;
      expect(person.screen.length / ((bench.guest.now() - before) / 1e9)).toBeLessThan(320 * 1024);
    });

    it('gives typed text to a command, and hands back what it did not read', async () => {
      const status = person.shell.run('cat > /f');
      person.shell.type('one\n');
      person.shell.endInput();
      person.shell.type('ls\n');
      expect([await status, person.shell.takeUnread()]).toEqual([0, 'ls\n']);
      expect(await person.enter('cat /f')).toBe('one\n');
    });

    it('frees the module for a reload', async () => {
      const { status } = await person.start('cat /dev/mailbox & sleep 1d < /dev/tape', / S +sleep/);
      await person.shell.killAll();
      expect(await status).toBe(137);
      await bench.guest.unload('gadget');
    });

    it('goes on after a restore', async () => {
      const { status } = await person.start(
        'mkdir /new; cd /new; sleep 1d & cat /dev/stuck; echo later',
        / D +cat/,
      );
      await bench.clean.restore();
      expect([await status, person.screen]).toEqual([
        137,
        'sh: The guest went back to an earlier state\n',
      ]);
      expect(await person.enter('jobs; rm gadget.ko; cd ..; ls *.ko')).toBe(
        "rm: can't remove 'gadget.ko': No such file or directory\ngadget.ko\n",
      );
    });

    it('goes on after an oops', async () => {
      await person.enter('echo 1 > /sys/module/gadget/parameters/crash');
      expect(await person.enter('cat /dev/tape')).toMatch(/^sh: .* killed by signal/);
      await bench.clean.restore();
      expect(await person.enter('head -c 2 /dev/tape')).toBe('\0\x01');
    });

    it('lists in columns, but not into a pipe', async () => {
      person.shell.columns = 12;
      await person.enter('cd /tmp; mkdir aaa b c dd e; echo > f');
      expect(await person.enter('ls; ls e f; ls | wc -l')).toBe(
        'aaa  dd\nb    e\nc    f\nf\n\ne:\n6\n',
      );
    });

    it.each<[string, string, string[]?]>([
      ['hexd^', 'hexdump ^'],
      ['true; mk^ x', 'true; mk^ x', ['mkdir', 'mknod']],
      ['dmesg | ta^', 'dmesg | tail ^'],
      ['too^', 'tool ^'],
      ['./^', './^', ['a b/', 'link/']],
      ['cat /dev/mai^ | wc', 'cat /dev/mailbox ^ | wc'],
      ['cat /proc/sel^', 'cat /proc/self/^'],
      ['cat n^', 'cat note^', ['note1', 'note2']],
      ['cat a^', 'cat a\\ b/^'],
      ['cat a\\ b/^', 'cat a\\ b/x\\* ^'],
      ['cat "a b/^', 'cat "a b/x*" ^'],
      ['echo 1 >/dev/tap^', 'echo 1 >/dev/tape ^'],
      ['dd if=/dev/tap^', 'dd if=/dev/tape ^'],
      ['cd ^', 'cd ^', ['a b/', 'link/']],
      ['rmmod ^', 'rmmod gadget ^'],
      ['modinfo g^', 'modinfo gadget ^'],
      ['insmod /g^', 'insmod /gadget.ko ^'],
      ['cat /no/where^', 'cat /no/where^', []],
    ])('completes %s', async (before, after, candidates) => {
      await person.enter(
        'cd /tmp; mkdir "a b" link /bin; echo > "a b/x*"; echo > note1; echo > note2',
      );
      await person.enter('echo > /bin/tool; echo > /bin/tool.txt; chmod +x /bin/tool');
      expect(
        await person.shell.complete(before.replace('^', ''), before.indexOf('^')),
      ).toMatchObject({
        line: after.replace('^', ''),
        cursor: after.indexOf('^'),
        ...(candidates && { candidates }),
      });
    });
  });
}
