import { vi } from 'vitest';

/** Runs a command, and returns its exit code with what it wrote. */
export async function capture(command: () => Promise<number>) {
  const output = { stdout: '', stderr: '' };
  const spies = (['stdout', 'stderr'] as const).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => Boolean((output[name] += text))),
  );
  const code = await command().finally(() => spies.forEach((spy) => spy.mockRestore()));
  return { code, ...output };
}
