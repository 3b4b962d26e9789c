import path from 'node:path';
import { withoutComments } from '../../host/source-text.js';
import type { SourceLine } from '../../guest/driver.js';
import { encodingOf } from '../../host/source-text.js';
import type { SourceTree, TreeFile } from './build-tree.js';
import { isCode, isMakefile } from './file-kinds.js';
import { makefileCode } from './source-syntax.js';

/** Turns what tools say about the scratch copy into places in the user's own files. */
export class TreeLocations {
  private readonly texts = new Map<TreeFile, { lines: string[]; encoding: string }>();
  private readonly code = new Map<Buffer, string>();

  constructor(private readonly tree: SourceTree) {}

  /** Undefined for a file that is not the user's. The compiler counts columns in bytes. */
  at(name: string, line: number, byteColumn?: number): SourceLine | undefined {
    // Linux 6.13 and later give C files relative names. A relative Makefile is the kernel's own.
    const file = this.tree.files.get(isCode(name) ? path.resolve(this.tree.folder, name) : name);
    if (!file) return undefined;
    const { lines, encoding } = this.textOf(file);
    const bytes = Buffer.from(lines[line - 1] ?? '', 'latin1');
    const decoder = new TextDecoder(encoding);
    const place = { file: file.origin, line, text: decoder.decode(bytes) };
    if (!byteColumn) return place;
    return { ...place, column: decoder.decode(bytes.subarray(0, byteColumn - 1)).length + 1 };
  }

  /** Where the code names a symbol: inside a function if it does, and in the main file first. */
  ofSymbol(symbol: string): SourceLine | undefined {
    const files = [this.tree.main, ...this.tree.files.keys()].filter(isCode);
    const code = (content: Buffer): string => {
      const text = this.code.get(content) ?? withoutComments(content.toString('latin1'));
      this.code.set(content, text);
      return text;
    };
    const word = String.raw`\b${symbol.replace(/\W.*/, '')}\b`;
    return (
      this.search(files, code, (line) => (/^\s/.test(line) ? line.search(word) : -1)) ??
      this.search(files, code, (line) => line.search(word))
    );
  }

  /** Where a Makefile has this text. */
  inMakefile(text: string): SourceLine | undefined {
    const files = [...this.tree.files.keys()].filter(isMakefile);
    return this.search(files, makefileCode, (line) => line.indexOf(text));
  }

  /** The last line of the main file, where a module describes itself. */
  endOfMain(): SourceLine | undefined {
    const { lines } = this.textOf(this.tree.files.get(this.tree.main)!);
    const last = lines.findLastIndex((line) => line.trim());
    return this.at(this.tree.main, Math.max(last, 0) + 1);
  }

  /** A message with the tree's folder taken off its paths. */
  shorten(message: string): string {
    return message.replaceAll(`${this.tree.folder}/`, '');
  }

  private search(
    files: readonly string[],
    codeOf: (content: Buffer) => string,
    find: (line: string) => number,
  ): SourceLine | undefined {
    for (const name of files) {
      const columns = codeOf(this.tree.files.get(name)!.shown).split('\n').map(find);
      const row = columns.findIndex((column) => column >= 0);
      if (row >= 0) return this.at(name, row + 1, columns[row]! + 1);
    }
    return undefined;
  }

  private textOf(file: TreeFile): { lines: string[]; encoding: string } {
    const { shown } = file;
    const text = this.texts.get(file) ?? {
      lines: shown.toString('latin1').split('\n'),
      encoding: encodingOf(shown),
    };
    this.texts.set(file, text);
    return text;
  }
}
