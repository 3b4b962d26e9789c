import { describe, expect, it } from 'vitest';
import { IMPORT_API, loadDriver } from '../../../fixtures/ts-drivers/index.js';

/** Runs a file's top level in the kernel, and gives the JSON of its variable `out`. */
async function evaluate(code: string, others: Record<string, string> = {}) {
  const main = `${IMPORT_API}\n${code}\nawait k.pr_info('%s', JSON.stringify(out));`;
  const { log } = await loadDriver({ 'driver.ts': main, ...others }, { memoryMegabytes: 64 });
  return JSON.parse(log[0]!);
}

const AsyncFunction = (async () => {}).constructor as (code: string) => () => Promise<unknown>;

describe('compiled code', () => {
  it.each([
    'const f = async (x) => ({ x }); const out = [await f(1), (await f(2)).x, await 3, -(await f(4)).x]',
    'const f = async x => x + 1, g = async () => f(1); const out = await (g ? g() : f(0)) + await (0 || f(5))',
    'const out = []\nconst f = async (x) => out.push(x)\nawait f(1)\nawait f(2)\nout.push(3)',
    'const o = { n: 2, async m(a) { return [this.n, arguments.length, await (async () => this.n + a)()] }, get g() { return 1 } }; const out = [await o.m(1, 2), o.g]',
    'class A { static async s() { return 1 } #p = async () => this.v; v = 5; async ["q"]() { return this.#p() } t() { return 2 } } class B extends A { constructor() { super() } t() { return super.t() + 1 } } const out = [await A.s(), await new B().q(), new B().t()]',
    'const out = []; a: b: for (let i = 0; i < 3; i++) for (const j of [0, 1]) { if (j) continue a; out.push(() => i) } out.forEach((f, i) => out[i] = f())',
    'let out = 0; if (out) while (0); else do out++; while (out < 3)\nfor (const key in { a: 1 }) out += key',
    'const none = null, some = { f() { return this } }; const out = [none?.f().g.h, some?.f().f() === some, some.g?.(), new (some.f().constructor)()]',
    'const out = []; async function f() { try { await g() } catch (e) { out.push(e) } finally { out.push(2) } } async function g() { throw(1) } await f()',
    'async function f() { try { return g() } finally { out.push(1) } } const g = () => 2, out = []; out.push(await f())',
    'function* two() { yield 1; return yield* [2] } const { a = [...two()], ...rest } = { b: `${await (async()=>1)()}` }; const out = [a, rest]',
    'function f(){return(1)}async function g(){return[f()]}async function h(){}const out=[await g(),await h(),typeof(f)()]',
    'const async = (x) => x, o = { async, await: 1, async async() { return async(2) } }; const out = await o.async()',
  ])('means what JavaScript means by %s', async (code) => {
    expect(await evaluate(code)).toEqual(
      JSON.parse(JSON.stringify(await AsyncFunction(`${code}\nreturn out`)())),
    );
  });

  it("takes TypeScript's own syntax, a byte-order mark and CRLF", async () => {
    const code = `import { P, E } from './p.js';
      interface I { a: number }
      const out = [new P(2).x, E.B, <number>3, ({ a: 4 } satisfies I).a!, await (async <T,>(x: T): Promise<T> => x)(5)];`;
    const p =
      '\uFEFFexport class P {\r\n constructor(readonly x: number) {}\r\n}\r\nexport enum E { A, B }';
    expect(await evaluate(code, { 'p.ts': p })).toEqual([2, 1, 3, 4, 5]);
  });

  it('links files as ES modules: live values, every form of export, and cycles', async () => {
    const out = await evaluate(
      `import first, { count, bump, renamed, all, passed, EINVAL } from './lib/index.js';
       import second from './b';
       await bump();
       const out = [first(), second, count, renamed, all.passed, passed, EINVAL];`,
      {
        'lib/index.ts': `export let count = 1; export async function bump() { count++ }
          export default function () { return 'first' }
          export { passed as renamed } from '../b.ts'; export * as all from '../b.js'; export * from '../b.js';
          export * from 'kfetch-tui/driver';`,
        'b.ts': `import { bump } from './lib';
          const { passed } = { passed: 'b' }; export { passed }; export default typeof bump;`,
      },
    );
    expect(out).toEqual(['first', 'function', 2, 'b', 'b', 'b', 22]);
  });
});
