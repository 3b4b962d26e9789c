/** The kernel's random numbers: xorshift from a fixed seed, so that runs repeat. */
export class Random {
  private state = 0x9e3779b9;

  next(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return this.state >>> 0;
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.next());
  }
}
