/** What can be told about C files and Makefiles without running the tools that read them. */
import { withoutComments } from '../../host/source-text.js';

const codeByContent = new WeakMap<Buffer, string>();

/** One build asks several questions about each file. */
function codeOf(content: Buffer): string {
  const code = codeByContent.get(content) ?? withoutComments(content.toString());
  codeByContent.set(content, code);
  return code;
}

export interface Include {
  readonly name: string;
  /** In quotes, not in angle brackets. */
  readonly quoted: boolean;
}

/** Every file that `#include` or `.incbin` names, whatever `#if` says. */
export function includesOf(content: Buffer): Include[] {
  const pattern = /(?:#[ \t]*include|\.incbin)[ \t]*\\?(["<])([^">\n]{1,255}?)\\?[">]/g;
  return [...codeOf(content).matchAll(pattern)].map(([, open, name = '']) => ({
    name,
    quoted: open === '"',
  }));
}

export function isUserProgram(content: Buffer): boolean {
  return /^(?:(?:int|void)[ \t]+)?main\s*\(/m.test(codeOf(content)) && !hasModuleEntry(content);
}

export function hasModuleEntry(content: Buffer): boolean {
  const entry = /\b(?:module_init|init_module|module_\w+_driver|module_misc_device)\s*\(/;
  return entry.test(codeOf(content));
}

export function makefileCode(content: Buffer): string {
  return content.toString().replace(/(?<!\\)#.*/g, '');
}

/** The words of a Makefile, with `$(src)/` and its like taken off the front of paths. */
export function makefileWords(content: Buffer): string[] {
  return makefileCode(content)
    .replace(/\$[({](?:src|obj|M|PWD|CURDIR|shell pwd)[)}]\//g, '')
    .split(/[\s:;=+?,()<>{}|"'\\]+/)
    .filter(Boolean);
}
