import { expect, test } from 'vitest';
import { Scheduler } from '../../machine/scheduler.js';

function threeTimers() {
  const scheduler = new Scheduler([], () => {});
  const expired: string[] = [];
  const timers = ['a', 'b', 'c'].map((name) =>
    scheduler.createTimer(() => expired.push(`${name} at ${scheduler.now}`)),
  );
  [300, 100, 300].forEach((deadline, index) => timers[index]!.set(deadline));
  return { scheduler, timers, expired };
}

test("devices' timers expire once each, by deadline and then in the order of their creation", () => {
  const { scheduler, expired } = threeTimers();
  scheduler.run(299);
  expect([expired, scheduler.nextEvent]).toEqual([['b at 100'], 300]);
  scheduler.run(1000);
  expect([expired, scheduler.nextEvent]).toEqual([['b at 100', 'a at 300', 'c at 300'], Infinity]);
});

test('a restore brings back the deadlines of timers that were moved or cancelled since', () => {
  const { scheduler, timers, expired } = threeTimers();
  const state = scheduler.save();
  timers[0]!.set(50);
  timers[1]!.cancel();
  scheduler.run(1000);
  expect(expired.splice(0)).toEqual(['a at 50', 'c at 300']);
  scheduler.restore(state);
  scheduler.run(1000);
  expect(expired).toEqual(['b at 100', 'a at 300', 'c at 300']);
});
