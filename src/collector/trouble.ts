export type Say = (message: string) => void;

/** A fault that can last. It is announced when it begins, changes and ends, not at every attempt. */
export class Trouble {
  readonly #say: Say;
  readonly #recovery: string;
  #message: string | undefined;

  constructor(say: Say, recovery: string) {
    this.#say = say;
    this.#recovery = recovery;
  }

  get present(): boolean {
    return this.#message !== undefined;
  }

  begin(message: string): void {
    if (message !== this.#message) this.#say(`warning: ${message}`);
    this.#message = message;
  }

  end(): void {
    if (this.present) this.#say(this.#recovery);
    this.#message = undefined;
  }
}
