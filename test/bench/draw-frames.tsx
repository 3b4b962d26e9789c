/** Draws the overview of a busy session again and again, and prints each frame's CPU time in milliseconds. */
import { PassThrough } from 'node:stream';
import { renderDashboard } from '../../source/dashboard/index.js';
import { cpus, sampleStore } from '../source/dashboard/sample-state.js';

const FRAMES = 100;

const store = sampleStore();
const stdin = Object.assign(new PassThrough(), { isTTY: true, setRawMode() {} });
const stdout = Object.assign(new PassThrough().resume(), { isTTY: true, columns: 200, rows: 50 });
const ignored = { onCommand() {}, onConsoleScroll() {}, onChecksView() {} };
const ink = renderDashboard({ store, ...ignored }, { stdin, stdout, colour: true });
await ink.waitUntilRenderFlush();

const times = [];
for (let frame = 0; frame < FRAMES; frame++) {
  const start = process.cpuUsage();
  const load = cpus(4).map((cpu) => ({ ...cpu, history: cpu.history.slice(frame % 10) }));
  store.apply({ changes: { mask: frame % 64, cpus: load }, log: [{ note: `frame ${frame}` }] });
  await ink.waitUntilRenderFlush();
  const { user, system } = process.cpuUsage(start);
  times.push((user + system) / 1000);
}
ink.unmount();
console.log(JSON.stringify(times));
