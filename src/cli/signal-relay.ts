import { spawn, type ChildProcess, type ChildProcessByStdio } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { isatty } from 'node:tty';

const SIGNALS: NodeJS.Signals[] =
  process.platform === 'win32'
    ? ['SIGINT', 'SIGBREAK']
    : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'];

/**
 * An idle `cat` in this process group. Node does not say who sent a signal, but one sent to the whole group, as a
 * terminal's Ctrl-C is, kills the witness, and one sent to this process alone leaves it able to answer.
 * It can die only once, so it watches for one signal and ignores the others.
 */
class Witness {
  readonly #watched: NodeJS.Signals;
  readonly #process: ChildProcessByStdio<Writable, Readable, null>;
  readonly #death: Promise<NodeJS.Signals | null>;

  constructor(watched: NodeJS.Signals) {
    const others = SIGNALS.filter((signal) => signal !== watched).map((signal) => signal.slice('SIG'.length));
    const script = `trap '' ${others.join(' ')}; ulimit -c 0; exec cat`;
    this.#watched = watched;
    this.#process = spawn('/bin/sh', ['-c', script], { stdio: ['pipe', 'pipe', 'ignore'] });
    this.#process.stdin.on('error', () => {});
    this.#death = new Promise((died) => {
      this.#process.on('exit', (_code, signal) => died(signal)).on('error', () => died(null));
    });
  }

  async alsoGotIt(): Promise<boolean> {
    const answer = new Promise<'alive'>((answered) => this.#process.stdout.once('data', () => answered('alive')));
    this.#process.stdin.write('\n');
    const outcome = await Promise.race([answer, this.#death]);
    // Where there is no `cat`, a guess: on a terminal, these come from the keyboard.
    if (outcome === null) return isatty(0) && ['SIGINT', 'SIGQUIT', 'SIGBREAK'].includes(this.#watched);
    return outcome === this.#watched;
  }

  dismiss(): void {
    this.#process.stdin.destroy();
  }
}

/** Passes this process's signals on to a child, unless the child has had them already as a member of its group. */
export class SignalRelay {
  readonly #witnesses = new Map(SIGNALS.map((signal) => [signal, new Witness(signal)]));
  /** Witnesses answer in any order, but signals are passed on as they came. */
  #relayed: Promise<void> = Promise.resolve();
  #child: ChildProcess | undefined;
  #afterwards: ((signal: NodeJS.Signals) => void) | undefined;

  constructor() {
    for (const signal of SIGNALS) process.on(signal, () => this.#relay(signal));
  }

  to(child: ChildProcess): void {
    this.#child = child;
  }

  /** From now on, signals go to `afterwards`. */
  stop(afterwards: (signal: NodeJS.Signals) => void): void {
    for (const witness of this.#witnesses.values()) witness.dismiss();
    this.#witnesses.clear();
    this.#afterwards = afterwards;
  }

  #relay(signal: NodeJS.Signals): void {
    const witness = this.#witnesses.get(signal);
    if (!witness) return this.#afterwards?.(signal);
    this.#witnesses.set(signal, new Witness(signal));
    const sentToGroup = witness.alsoGotIt();
    this.#relayed = this.#relayed.then(async () => {
      if (!(await sentToGroup)) this.#child?.kill(signal);
      witness.dismiss();
    });
  }
}
