const MAX_LINES = 500;

/** The lines that were entered at a prompt, and the user's position among them. */
export class History {
  private readonly lines: string[] = [];
  /** How many lines back the user is. */
  private age = 0;
  /** What was being typed before going back. */
  private draft = '';

  /** Adding a line also resets the position. */
  add(line: string): void {
    this.age = 0;
    if (line.trim() === '' || line === this.lines.at(-1)) return;
    if (this.lines.push(line) > MAX_LINES) this.lines.shift();
  }

  /** Gives the line that takes the place of `current`. A step of 1 is to an older one. */
  move(step: 1 | -1, current: string): string {
    if (this.age === 0) this.draft = current;
    this.age = Math.max(0, Math.min(this.lines.length, this.age + step));
    return this.age === 0 ? this.draft : this.lines.at(-this.age)!;
  }
}
