import { withRoom } from './column.js';

/** Numbers strings from 0. Unlike a Map it takes more than 2²⁴ of them, and gives the garbage collector no work. */
export class Names {
  size = 0;
  #text = new Uint16Array(1 << 12);
  #starts = new Uint32Array(1 << 10);
  /** Open addressing. Each slot is a hash, then one more than the name's number. */
  #slots = new Int32Array(1 << 11);

  numberOf(name: string): number {
    let hash = 0x811c9dc5 | 0;
    for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
    hash = Math.imul(hash ^ (hash >>> 16), 0x45d9f3b);
    hash ^= hash >>> 15;
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && this.#is(slots[slot + 1]! - 1, name)) return slots[slot + 1]! - 1;
    }
    slots[slot] = hash;
    slots[slot + 1] = this.size + 1;
    return this.#add(name);
  }

  nameOf(number: number): string {
    let name = '';
    for (let at = this.#starts[number]!; at < this.#starts[number + 1]!; at++)
      name += String.fromCharCode(this.#text[at]!);
    return name;
  }

  #is(number: number, name: string): boolean {
    const start = this.#starts[number]!;
    if (this.#starts[number + 1]! - start !== name.length) return false;
    for (let index = 0; index < name.length; index++)
      if (this.#text[start + index] !== name.charCodeAt(index)) return false;
    return true;
  }

  #add(name: string): number {
    const start = this.#starts[this.size]!;
    this.#text = withRoom(this.#text, start + name.length);
    this.#starts = withRoom(this.#starts, this.size + 2);
    for (let index = 0; index < name.length; index++) this.#text[start + index] = name.charCodeAt(index);
    this.#starts[++this.size] = start + name.length;
    if (this.size * 3 > this.#slots.length) this.#spread();
    return this.size - 1;
  }

  #spread(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(old.length * 2));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from]! & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from]!;
      slots[slot + 1] = old[from + 1]!;
    }
  }
}
