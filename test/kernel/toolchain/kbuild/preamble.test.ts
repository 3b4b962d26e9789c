import { expect, test } from 'vitest';
import { splitPreamble } from '../../../../kernel/toolchain/kbuild/preamble.js';

test.each([
  ['before local headers', '/* a */\n#define A 1\n#include <a.h>', '\n#include "b.h"\nint a;'],
  ['at the first code', '#include <a.h> // b', '\nint a;\n#include <b.h>'],
  ['after a lone local header', '#include "a.h"', '\n#define B\nint a;'],
  ['after a whole conditional', '#if A\n#include <a.h>\n#endif', '\nint a;'],
  ['before a conditional with code', '#include <a.h>', '\n#if A\n#include <b.h>\nint a;\n#endif'],
  ['before a pragma', '#include <a.h>', '\n#pragma GCC diagnostic push\n#include <b.h>'],
  ['after a comment that goes on', '#include <a.h> /* a\n b */', '\nint a;'],
  ['after continued lines', '#define A "/*" \\\n int a;\n#include <a.h>', '\n/* b */'],
  ['before an include in a comment', '#include <a.h>', '\n// a \\\n#include <b.h>\n'],
])('cuts %s, and keeps the line numbers', (_, preamble, rest) => {
  const split = splitPreamble(Buffer.from(preamble + rest));
  expect(split?.preamble.toString()).toBe(preamble);
  expect(split?.body.toString()).toBe(preamble.replace(/.+/g, '') + rest);
});

test.each(['', 'int a;\n#include <a.h>', '/* #include <a.h>', '#if A\n#include <a.h>'])(
  'finds none in %j',
  (text) => expect(splitPreamble(Buffer.from(text))).toBeUndefined(),
);
