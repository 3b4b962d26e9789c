import { expect, it } from 'vitest';
import { holds } from '../../../../kernel/toolchain/setup/kconfig-expression.js';
import { readKconfigSymbols } from '../../../../kernel/toolchain/setup/kconfig-symbols.js';
import { explainRefusal } from '../../../../kernel/toolchain/setup/option-refusal.js';
import { scratchFolder, writeFiles } from './fake-host.js';

const FILES = {
  Kconfig: `
if-success = $(shell,true)
source "arch/$(SRCARCH)/Kconfig"

menuconfig NET
	bool "Networking # of all kinds"
	help
	  The next lines are prose.

	  depends on NOTHING
	  config PROSE
if NET # The rest needs it.
source "net/Kconfig"
endif

config TRACER
	depends on HAVE_TRACER && \\
		(NET || !SMP)
	bool "Tracer"
	select STACKS
config DEBUGGER
	bool "Debugger"
	select STACKS if SMP
config STACKS
	bool
config SHIFT
	int "Shift" if NET
config LOG_SHIFT
	int "Log"
	range 12 25
config SAMPLE
	tristate "Sample"
	depends on m
config WARNINGS
	bool "Warnings"
	depends on $(cc-option,-Wall)
`,
  'arch/riscv/Kconfig': `
choice
	prompt "Ticks"
config HZ_100
	bool "100"
config HZ_250
	bool "250"
endchoice
`,
  'net/Kconfig': `
config INET
	bool "IP"
menu "Filters"
	depends on INET
comment "No filters"
	depends on BROKEN
config FILTER
	tristate
	prompt "Filter"
endmenu
config NAT
	tristate "NAT"
	depends on FILTER
`,
};

const config = new Map(
  Object.entries({ SMP: 'y', DEBUGGER: 'y', STACKS: 'y', HZ_250: 'y', GCC: '12' }),
);

it.each([
  ['FILTER=y', 'it depends on NET && INET. Add NET=y, INET=y.'],
  ['NAT=y', 'it depends on NET && FILTER. Add NET=y, FILTER=y, INET=y.'],
  ['TRACER=y', 'it depends on HAVE_TRACER && (NET || !SMP).'],
  ['SHIFT=3', 'it depends on NET. Add NET=y.'],
  ['WARNINGS=y', 'it depends on $(cc-option,-Wall).'],
  ['STACKS=n', 'it is turned on by DEBUGGER.'],
  ['STACKS=y', 'it follows from other options, and cannot be set. It comes with TRACER, DEBUGGER.'],
  ['SAMPLE=y', "it can only be a module, and the kernel's own are not built."],
  ['HZ_250=n', 'exactly one of HZ_100, HZ_250 is on. Set only that one, to y.'],
  ['LOG_SHIFT=99', 'it takes a number from 12 to 25.'],
  ['LOG_SHIFT=y', 'it takes a decimal number.'],
  ['NET=1', 'it takes y or n.'],
  ['tracr=y', 'this Linux has no such option for RISC-V. Did you mean TRACER?'],
  ['PROSE=y', 'this Linux has no such option for RISC-V.'],
])('explains %s', (option, reason) => {
  const symbols = readKconfigSymbols(writeFiles(scratchFolder(), FILES));
  const [name, value] = option.split('=');
  expect(explainRefusal(name, value, symbols, config)).toBe(reason);
});

it.each([
  ['SMP && !NET', true],
  ['NET && SMP || STACKS', true],
  ['NET && (SMP || STACKS)', false],
  ['(NET) || !(SMP && NET)', true],
  ['NET=n && SMP = y && SMP != n', true],
  ['GCC >= 9 && GCC < 100 && GCC <= 12', true],
  ['GCC > 12', false],
])('judges %s', (expression, result) => {
  expect(holds(expression, config)).toBe(result);
});
