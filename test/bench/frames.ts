/** The reason for scripts/patches/ink-output.ts: what a frame costs with it, and with Ink's own `Output`. */
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { build, type Plugin } from 'esbuild';
import { packageRoot } from '../../kernel/host/package-root.js';
import { PACKAGE_ALIASES, replaceInkOutput } from '../../scripts/patches/index.js';
import { type Benchmark, limitRow, median } from './measure.js';

/** Bundles the program as the dashboard is bundled, and returns its sorted times. */
async function frameTimes(plugins: Plugin[]): Promise<number[]> {
  const outfile = path.join(import.meta.dirname, 'draw-frames.mjs');
  await build({
    entryPoints: [path.join(packageRoot, 'test/bench/draw-frames.tsx')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['./devtools.js'],
    define: { 'process.env.NODE_ENV': '"production"' },
    banner: {
      js: "const require = (await import('node:module')).createRequire(import.meta.url);",
    },
    alias: PACKAGE_ALIASES,
    plugins,
  });
  const times: number[] = JSON.parse(String(execFileSync(process.execPath, [outfile])));
  return times.sort((a, b) => a - b);
}

export const frames: Benchmark = async function* () {
  const ours = await frameTimes([replaceInkOutput]);
  const inks = await frameTimes([]);
  const slow = (times: number[]): number => times[Math.floor(times.length * 0.95)]!;
  const show = (times: number[]): string =>
    `${slow(times).toFixed(0)} ms, median ${median(times).toFixed(0)} ms`;
  yield limitRow(
    'CPU time of a frame at 200×50, 95th percentile',
    slow(ours),
    ' ms',
    { must: 50 },
    { ours: show(ours), baseline: `Ink's Output: ${show(inks)}` },
  );
};
